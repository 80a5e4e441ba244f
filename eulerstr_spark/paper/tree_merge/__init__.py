"""Phase 2: merge the circuits along their tree, halving its height in every round."""
