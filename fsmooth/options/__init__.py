"""Every option, declared once. Nothing here imports NumPy, so that `--help` does not wait for it."""
