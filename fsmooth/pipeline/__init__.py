"""Read, split into series, fit, write and report: for one input, in blocks, or for many."""
