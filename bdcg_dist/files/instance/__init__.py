"""The tables of an instance: their schema, and reading, validating and writing them."""
