"""Check a route against its input and its rules. This imports none of the solvers."""
