"""The interpret stage: decide a table's axis, its groups and the role of each column.

Each decision is an ordered list of rules, of which the first that holds wins. `table.interpret` returns the outcome
as one frozen value. Nothing here changes the table.
"""
