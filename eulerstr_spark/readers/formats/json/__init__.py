"""Graphs and tables in JSON, as one document or as a value on each line."""
