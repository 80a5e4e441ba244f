"""Typed tables that Arrow reads: Parquet, ORC and Feather."""
