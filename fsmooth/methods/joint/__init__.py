"""`auto --joint`, which denoises the series of a table together."""
