"""The stages that turn rows into smoothed rows: prepare, analyse, fit and finish. `smooth.py` runs them in order."""
