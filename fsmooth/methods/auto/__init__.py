"""`auto`: fit many kinds of model, and blend them by their estimated error. `candidates.CANDIDATES` lists them."""
