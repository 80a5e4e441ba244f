"""``--group-by``: the edges of each key are a graph of their own.

``in_memory`` tours all the keys of one table at once. ``in_tasks`` deals whole keys out to tasks
that do so, and gives a key that is too large for a task to the executors' method. ``request`` has
what both need to know, and ``keys`` numbers and hashes the keys.
"""
