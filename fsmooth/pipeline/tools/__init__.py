"""The work of the commands that do not denoise."""
