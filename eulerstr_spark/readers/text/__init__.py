"""Bytes to text: archives, compression, encodings, lines and cells. It knows no graph."""
