"""How much of the driver's memory the pass needs."""

from dataclasses import dataclass

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.refusals import MORE_MEMORY, NO_SUCH_LIMIT, SMALLER_BUFFER
from eulerstr_spark.paper.circuit_find.buffers import LARGEST
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds

BYTES_PER_VERTEX = 48
BYTES_PER_BUFFERED_EDGE = 48  # One buffer is read, one peeled and one written, all at once.
ATTRIBUTE_COPIES = 4  # Those three buffers hold them, and one more while pieces are joined.
BYTES_PER_TREE_CIRCUIT = 300  # This peak comes when the tree is rooted and cut into runs.


@dataclass
class Budget:
    ids: VertexIds
    limit: int | None
    carried: int = 0
    carried_bytes: int = 0
    tree_circuits: int = 0

    def check(self, buffered: int, buffered_bytes: int) -> None:
        """Raise unless the state so far fits, with a buffer of this size."""
        if self.carried + buffered >= 2 * LARGEST:
            raise ResourceError(
                f"{self.carried:,} edges are in no cycle yet, which is more than the pass can "
                f"carry: shuffle the input, so that cycles close sooner; {NO_SUCH_LIMIT}"
            )
        for_vertices = BYTES_PER_VERTEX * self.ids.count + self.ids.text_bytes
        for_vertices += BYTES_PER_TREE_CIRCUIT * self.tree_circuits
        for_buffer = BYTES_PER_BUFFERED_EDGE * buffered + ATTRIBUTE_COPIES * buffered_bytes
        for_residual = (
            BYTES_PER_BUFFERED_EDGE * self.carried + ATTRIBUTE_COPIES * self.carried_bytes
        )
        remedy = f"{SMALLER_BUFFER}, or {MORE_MEMORY}"
        if for_residual > for_buffer and self.carried > self.ids.count:
            remedy = f"shuffle the input so that cycles close sooner, {remedy}"
        elif for_vertices > 8 * for_buffer:
            remedy = MORE_MEMORY
        what = (
            f"circuit-find, with {self.ids.count:,} vertices so far, {buffered:,} edges in the "
            f"buffer and {self.carried:,} carried over,"
        )
        require_memory(for_vertices + for_buffer + for_residual, self.limit, what, remedy)
