"""A format to batches of rows: one file for each, and ``table`` to list them."""
