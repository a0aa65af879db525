"""Fits that follow the shape of a signal, and their blend."""
