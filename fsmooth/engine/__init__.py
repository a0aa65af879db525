"""The numerical kernels. They work on arrays, and know no option and no file. Only this layer calls an FFT.

Unless a docstring says otherwise, positions are in grid steps and frequencies in cycles per step.
A source is named by author and year, and docs/references.md has the full reference.
"""
