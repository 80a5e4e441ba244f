"""Circuit-find on the executors: nothing in it holds more than one partition of the graph.

``walks`` is the whole method. Its steps, in order:

``pairing``        at each vertex, pair the halves of edges; that leaves paths and cycles
``ranking``        give every edge its place on one of those walks, in rounds of ``chains``
``splice_points``  find where two walks touch
``forest``         choose the touches that join each component's walks without a cycle
``splicing``       swap partners there, and rank the pieces of walks again
``diagnosing``     name the vertices for a diagnosis
"""
