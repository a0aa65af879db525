"""Transforms, edges, gains, weighted solves, noise level and parameter search. Only this layer calls an FFT."""
