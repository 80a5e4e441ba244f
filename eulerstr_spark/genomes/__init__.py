"""Eulertigs: the fewest strings that hold each distinct k-mer once (Schmidt and Alanko, 2023).

In the de Bruijn graph a k-mer is an edge between its two (k-1)-mers, and a string is a trail.

``packing``      letters at two bits each, and the name of a vertex on either strand
``super_kmers``  runs of vertices that share a minimiser, sent to its bucket
``choosing``     in each bucket: the first occurrence of each k-mer, and where a trail has a choice
``stretches``    the edges for circuit-find: runs of chosen k-mers between such places
``spelling``     the letters and counts of each step
``fasta``        the steps as one file
"""
