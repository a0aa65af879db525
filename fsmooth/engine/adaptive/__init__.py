"""Nonlinear estimators that follow the shape of a signal, and their blend by estimated risk."""
