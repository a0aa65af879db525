"""The mathematics of denoising several series together. Matrices have one series in each row."""
