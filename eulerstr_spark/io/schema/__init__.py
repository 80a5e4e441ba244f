"""What the columns mean: which are the endpoints, and which types they have."""
