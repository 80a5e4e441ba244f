"""Lists of edges or of neighbours whose lines have a syntax of their own."""
