"""Move a uniformly sampled series to another grid, without aliasing."""
