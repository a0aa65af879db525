"""Predict a series where it has no samples."""
