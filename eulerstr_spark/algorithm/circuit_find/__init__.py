"""Phase 1: split the edges into circuits."""
