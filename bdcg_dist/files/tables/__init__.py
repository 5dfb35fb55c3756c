"""Tables as people save them, read into typed columns against a schema. Nothing here knows what they are about."""
