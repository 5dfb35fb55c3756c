"""The bound that counts whole jumbos, for an instance of a few mills."""
