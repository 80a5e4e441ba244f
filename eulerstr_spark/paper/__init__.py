"""EulerStr, from Kliemann, Schiemann and Srivastav, "Finding Euler Tours in the StrSort Model".

Start at ``tour``, which is the whole algorithm on one screen. Its phases are:

``circuit_find``   split the edges into circuits, and link those into a tree
``tree_merge``     merge the circuits along the tree, in O(log n) rounds
``placement``      put the edges in the order of the tour

``edge_table`` holds the edges, ``records`` stand for them during the merge, and ``stream`` is the
paper's model: a sort of those records, followed by a pass over them.
"""
