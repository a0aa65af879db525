"""Sinusoids at free frequencies."""
