"""Eulertigs: the fewest strings that hold each distinct k-mer once (Schmidt and Alanko, 2023).

In the de Bruijn graph a k-mer is an edge between its two (k-1)-mers, and a string is a trail.

``packing``     (k-1)-mers as integers, on both strands
``choosing``    one occurrence of each k-mer, and the vertices at which a walk has no choice
``stretches``   the edges for circuit-find: runs of chosen k-mers through such vertices
``spelling``    the trails as FASTA
"""
