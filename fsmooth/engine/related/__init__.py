"""Find the series of a table that are related, and make their decisions together. The tests are our own."""
