"""Why a plan leaves an order short or late."""
