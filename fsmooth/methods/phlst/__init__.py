"""`phlst`: the polyharmonic local sine transform, a polynomial plus a trigonometric series."""
