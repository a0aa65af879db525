"""Filters that use no later rows, and carry their state from one chunk of a stream to the next."""
