"""`auto`: its stages and its candidates."""
