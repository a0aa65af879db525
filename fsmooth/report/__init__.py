"""Metrics, the JSON report, its summary and plots."""
