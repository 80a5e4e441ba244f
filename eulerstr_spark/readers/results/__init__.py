"""Stored results, read back, and their form as CSV."""
