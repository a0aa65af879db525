"""Linear smoothers, their curves, and the search for a strength."""
