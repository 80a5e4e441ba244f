"""``--first-edge``: the edge is made to leave the hub, in the place of a virtual edge.

So it is in no cycle until the last buffer, when a virtual edge closes the walk from its end. The
tree is then rooted at that circuit, and nothing is inserted before the edge.
"""

from dataclasses import dataclass

import numpy as np

from eulerstr_spark.paper.circuit_find.buffers import BufferedEdges


@dataclass
class FirstEdge:
    index: int | None
    """Its place in the input, or None if the tour may begin with any edge."""
    tail: int | None = None
    """Its true tail, once the edge has been read."""

    def look_in(self, slices: list[BufferedEdges]) -> None:
        for edges in slices:
            if self.index is not None and 0 <= (at := self.index - edges.origins.first) < len(
                edges
            ):
                self.tail = int(edges.ends[2 * at])

    def attach_to(self, hub: int, edges: BufferedEdges) -> int | None:
        """Make the edge leave the hub, and return its place among these, if it has been read."""
        if self.index is None or self.tail is None:
            return None
        edges.ends[2 * (at := edges.origins.place_of(self.index))] = hub
        return at

    def true_tails(self, tails: np.ndarray, hub: int) -> np.ndarray:
        return tails if self.tail is None else np.where(tails == hub, self.tail, tails)
