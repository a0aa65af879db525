"""Autoregressive (AR) models, and the search for samples that they do not predict. Tables and sound both use them."""
