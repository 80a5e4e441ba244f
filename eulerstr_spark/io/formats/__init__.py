"""From a file to batches of rows: a module for each format."""
