"""Graphs in and results out. An input goes through ``sources``, ``formats``, then ``schema``."""
