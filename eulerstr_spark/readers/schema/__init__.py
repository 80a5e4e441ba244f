"""What columns mean: which are the endpoints, and how cells become ids and weights."""
