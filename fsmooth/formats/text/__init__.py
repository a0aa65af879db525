"""Text tables: their form, their cells, and writing them back."""
