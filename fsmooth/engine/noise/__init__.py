"""Estimate the noise in a series, and the error that a fit leaves.

Start at `measure.py`, which runs the estimators and tests in order and returns a `model.Noise`.

Here, and in `sound`, `autoregression` and `adaptive`, a comment says where each constant comes from:

- Derived: it follows from a formula.
- Cited: it is taken from the source that is named.
- Tuned: it was set by trial. Judge a change by the benchmarks of `make quality`.
"""
