"""Fits in the l1 and other norms."""
