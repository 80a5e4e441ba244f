"""The public functions, for files, DataFrames and graphs in memory, and NetworkX's backend."""
