"""Hiss and clicks in recordings."""
