"""EulerStr, from Kliemann, Schiemann and Srivastav, "Finding Euler Tours in the StrSort Model".

In the paper's order:

``strsort``        the model: sort a stream of records, then pass over it
``records``        those records, and ``edge_table``, the edges that they stand for
``circuit_find``   split the edges into circuits, and link those into a tree
``tree_merge``     merge the circuits along the tree, in O(log n) rounds
``placement``      put the edges in the order of the tour
"""
