"""Repairs: find the suspect samples, and then estimate them from the rest."""
