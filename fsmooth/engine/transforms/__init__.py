"""Fourier and cosine transforms, trigonometric bases, filter gains, and the short-time Fourier transform (STFT)."""
