"""The last stages: write the smoothed rows, and build the report."""
