"""Graphs from files, tables and memory, as streams of Arrow batches; and stored results.

Start at ``sources.open_source``. It lists an input's files, ``text`` decodes each, a reader in
``formats`` splits it into columns, and ``schema`` decides which of those are the endpoints.
"""
