"""Plan a paper company's production, trimming, loading and fulfilment as one model."""
