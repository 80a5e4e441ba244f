"""Circuit-find on the executors: nothing in it holds more than one partition of the graph.

``walks.find_walks`` is the whole method. Its steps, in order:

``pairing``        at each vertex, pair the halves of edges; that leaves paths and cycles
``ranking``        give every edge its place on one of those walks, in rounds of ``chains``
``splice_points``  find where two walks touch
``forest``         choose the touches that join each component's walks without a cycle
``splicing``       swap partners there, and rank the segments of walks again
``placement``      send each edge to the task that writes its step
``diagnosing``     name the vertices for a diagnosis

This is a second algorithm, after Atallah and Vishkin, and has no tree-merge. That needs its tree
rooted on the driver, and never turns a circuit round, which a bidirected graph requires.
"""
