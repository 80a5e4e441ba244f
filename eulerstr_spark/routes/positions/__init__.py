"""Where the vertices of a graph are, for ``plot`` and ``--start-near``."""
