"""From smoothed frames to the output and the report."""
