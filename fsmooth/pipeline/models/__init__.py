"""Fits that outlive their run: saved models, and the settings of an earlier report."""
