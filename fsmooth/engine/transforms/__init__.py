"""Fourier sums, trigonometric bases, gains and spectra."""
