"""Private: instances and plans as arrays; reading, writing, validating, checking and generating them."""
