"""From an input to frames of rows, and from rows to samples."""
