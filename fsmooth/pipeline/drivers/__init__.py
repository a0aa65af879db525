"""The drivers. Each decides which rows go through the stages together, and in what order."""
