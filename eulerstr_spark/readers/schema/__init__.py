"""What columns mean: which are the endpoints, and how cells become ids and weights.

Start at ``edge_schema``. Where no format or option names the endpoints, ``endpoints`` chooses them.
"""
