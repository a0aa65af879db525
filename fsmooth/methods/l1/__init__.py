"""`l1`: a truncated series that is fitted in the l1 norm, and repairs of single samples."""
