"""Fit a linear model in the l1 norm, the maximum norm, or any lp norm between them."""
