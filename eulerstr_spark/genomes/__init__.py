"""Eulertigs: the fewest strings that hold each distinct k-mer once (Schmidt and Alanko, 2023).

In the de Bruijn graph a k-mer is an edge between its two (k-1)-mers, and a string is a trail. A
(k-1)-mer and its reverse complement are one vertex with two sides, and a trail that arrives on one
side leaves by the other. Start at ``job.find_tigs``, which goes through these modules in order:

``source``, ``formats``  list the files, and read their letters
``gfa``                  spells the k-mers that lie across the links of a graph
``shards``               deals the letters out to tasks in equal shares
``kmers``                sends all occurrences of a vertex to one bucket
``choosing``             finds each k-mer's first occurrence, and where a trail has a choice
``stretches``            joins the k-mers between such places into the edges for circuit-find
``spelling``             turns the trails into FASTA
"""
