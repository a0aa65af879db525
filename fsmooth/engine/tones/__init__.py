"""Find and fit sinusoids (tones) at free frequencies. Frequencies here are in cycles per record."""
