"""The methods as they apply to a recording. `selection.for_recording` chooses one, once for each job."""
