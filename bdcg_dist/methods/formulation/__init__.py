"""The rows and columns for production and fulfilment that every LP and MIP of the problem shares."""
