"""What the noise is, and how much of it a fit leaves."""
