"""Check that every edge of the input occurs exactly once, unchanged."""

import numpy as np

from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.verification.reader import DigestReader, Fault, StepBatch

BLOCK_BITS = 16
# The search for a bad step takes 9 bytes for each edge of at most so many blocks. If more are
# damaged, it names the first bad step in those.
MAX_SUSPECT_BLOCKS = 256
UNKNOWN = -1


class Checksums:
    """Holds, for each block of edge indexes, the input's digests less the result's, modulo 2**64.

    Sums ignore order, so nothing is sorted, and a right result leaves every block at zero. A wrong
    one leaves a block at zero only by a chance of about 2**-64.
    """

    def __init__(self, reader: DigestReader) -> None:
        self.edges = 0
        self._reader = reader
        self._balance = np.zeros(0, np.uint64)
        self._has_strays = False
        for edges in reader.edges():
            self.edges += len(edges.digests)
            new_blocks = (self.edges >> BLOCK_BITS) + 1 - len(self._balance)
            self._balance = np.append(self._balance, np.zeros(new_blocks, np.uint64))
            _add_to_blocks(self._balance, edges.edge_index >> BLOCK_BITS, edges.digests)

    def count(self, steps: StepBatch) -> None:
        self._has_strays |= _add_to_blocks(
            self._balance, steps[EDGE_INDEX] >> BLOCK_BITS, -steps.digests
        )

    def finish(self) -> Fault | None:
        """If a block is out of balance, read both sides again to find the step at fault."""
        suspects = np.flatnonzero(self._balance)[:MAX_SUSPECT_BLOCKS]
        if not len(suspects) and not self._has_strays:
            return None
        digests = [np.zeros(0, np.uint64)]
        for edges in self._reader.edges():
            digests.append(edges.digests[np.isin(edges.edge_index >> BLOCK_BITS, suspects)])
        listed = np.concatenate(digests)
        checklist = EdgeChecklist(self._reader, self.edges, listed, suspects)
        for steps in self._reader.steps():
            checklist.count(steps, np.zeros(len(steps), bool))
            if checklist.fault is not None:
                break
        if (fault := checklist.finish(listed != 0)) is None:  # A skipped key's edges have 0.
            raise VerificationError("the input or the result changed while it was being verified")
        return fault


class EdgeChecklist:
    """Ticks off, one by one, the edges of some blocks or of all, whose digests it holds."""

    def __init__(
        self,
        reader: DigestReader,
        edges: int,
        digests: np.ndarray,
        blocks: np.ndarray | None = None,
    ) -> None:
        blocks = np.arange((edges >> BLOCK_BITS) + 1) if blocks is None else blocks
        self.fault: Fault | None = None
        self._reader, self._edges, self._blocks, self._digests = reader, edges, blocks, digests
        self._seen = np.zeros(len(digests), bool)
        self._block_start = np.full((edges >> BLOCK_BITS) + 1, UNKNOWN)
        self._block_start[blocks] = np.arange(len(blocks)) << BLOCK_BITS

    def count(self, steps: StepBatch, is_repeat: np.ndarray) -> None:
        if self.fault is not None:
            return
        index = steps[EDGE_INDEX]
        is_stray = (index < 0) | (index >= self._edges)
        starts = self._block_start[np.where(is_stray, 0, index) >> BLOCK_BITS]
        rows = np.flatnonzero(~is_stray & (starts != UNKNOWN))
        places = starts[rows] + index[rows] % (1 << BLOCK_BITS)

        is_changed, is_doubled = np.zeros((2, len(steps)), bool)
        is_changed[rows] = self._digests[places] != steps.digests[rows]
        counts = ~is_repeat[rows]
        is_doubled[rows[counts]] = _mark(self._seen, places[counts])
        if (is_bad := is_stray | is_changed | is_doubled).any():
            row = int(is_bad.argmax())
            if is_stray[row]:
                reason = f"there is no edge {index[row]}: the input has {self._edges:,}, from 0"
            elif is_changed[row]:
                reason = self._reader.describe_difference(steps, row)
            else:
                reason = f"edge {index[row]} has been used before"
            self.fault = Fault(steps.first + row, reason)

    def finish(self, required: np.ndarray | bool = True) -> Fault | None:
        is_missing = required & ~self._seen
        if self.fault is not None or not is_missing.any():
            return self.fault
        block, offset = divmod(int(is_missing.argmax()), 1 << BLOCK_BITS)
        return self._reader.fault_of_missing((int(self._blocks[block]) << BLOCK_BITS) + offset)


@kernel
def _add_to_blocks(balance: np.ndarray, blocks: np.ndarray, amounts: np.ndarray) -> bool:
    """Add each amount to its block. Returns whether any block was out of range, and left out."""
    has_strays = False
    for i in range(len(blocks)):
        if 0 <= blocks[i] < len(balance):
            balance[blocks[i]] += amounts[i]
        else:
            has_strays = True
    return has_strays


@kernel
def _mark(seen: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Mark ``places`` in order. Returns for each whether it had been marked already."""
    was_seen = np.empty(len(places), np.bool_)
    for i in range(len(places)):
        was_seen[i] = seen[places[i]]
        seen[places[i]] = True
    return was_seen
