"""`harmonics`: a sum of a few sinusoids at free frequencies."""
