"""Phase 3: give each run its first step, and move the edges, once, into ordered parts."""
