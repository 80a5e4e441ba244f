"""The paper's circuit-find: one pass, in O(n) words. Start at ``one_pass``."""
