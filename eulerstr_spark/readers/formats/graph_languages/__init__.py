"""Formats that describe a graph's nodes as well as its edges."""
