"""Does every edge of the input occur exactly once, unchanged?"""

import numpy as np

from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.tools.verification.evidence import Evidence, Fault, Steps

BLOCK_BITS = 16
# Bounds the memory of the search for a bad step: 9 bytes for each edge of so many blocks.
MAX_SUSPECT_BLOCKS = 256
UNKNOWN = -1


class Ledger:
    """For each block of edge indexes, the input's fingerprints less the result's, modulo 2**64.

    Sums ignore order, so a right result leaves every block at zero. A wrong one leaves a block
    at zero only by a chance of about 2**-64.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.edges = 0
        self._evidence = evidence
        self._balance = np.zeros(0, np.uint64)
        self._has_strays = False
        for edges in evidence.edges():
            self.edges += len(edges.prints)
            new_blocks = (self.edges >> BLOCK_BITS) + 1 - len(self._balance)
            self._balance = np.append(self._balance, np.zeros(new_blocks, np.uint64))
            _post(self._balance, edges.edge_index >> BLOCK_BITS, edges.prints)

    def count(self, steps: Steps) -> None:
        self._has_strays |= _post(self._balance, steps[EDGE_INDEX] >> BLOCK_BITS, -steps.prints)

    def finish(self) -> Fault | None:
        """If a block is out of balance, read both sides again to find the step at fault."""
        suspects = np.flatnonzero(self._balance)[:MAX_SUSPECT_BLOCKS]
        if not len(suspects) and not self._has_strays:
            return None
        prints = [np.zeros(0, np.uint64)]
        for edges in self._evidence.edges():
            prints.append(edges.prints[np.isin(edges.edge_index >> BLOCK_BITS, suspects)])
        roll_call = RollCall(self._evidence, self.edges, suspects, np.concatenate(prints))
        for steps in self._evidence.steps():
            roll_call.count(steps, np.zeros(len(steps), bool))
            if roll_call.fault is not None:
                break
        if (fault := roll_call.finish()) is None:
            raise VerificationError("the input or the result changed while it was being verified")
        return fault


class RollCall:
    """Ticks off, one by one, the edges of some blocks, whose fingerprints it holds."""

    def __init__(
        self, evidence: Evidence, edges: int, blocks: np.ndarray, prints: np.ndarray
    ) -> None:
        self.fault: Fault | None = None
        self._evidence, self._edges, self._blocks, self._prints = evidence, edges, blocks, prints
        self._seen = np.zeros(len(prints), bool)
        self._block_start = np.full((edges >> BLOCK_BITS) + 1, UNKNOWN)
        self._block_start[blocks] = np.arange(len(blocks)) << BLOCK_BITS

    def count(self, steps: Steps, is_repeat: np.ndarray) -> None:
        if self.fault is not None:
            return
        index = steps[EDGE_INDEX]
        is_stray = (index < 0) | (index >= self._edges)
        starts = self._block_start[np.where(is_stray, 0, index) >> BLOCK_BITS]
        rows = np.flatnonzero(~is_stray & (starts != UNKNOWN))
        places = starts[rows] + index[rows] % (1 << BLOCK_BITS)

        is_changed, is_doubled = np.zeros((2, len(steps)), bool)
        is_changed[rows] = self._prints[places] != steps.prints[rows]
        counts = ~is_repeat[rows]
        is_doubled[rows[counts]] = _tick(self._seen, places[counts])
        if (is_bad := is_stray | is_changed | is_doubled).any():
            row = int(is_bad.argmax())
            if is_stray[row]:
                reason = f"there is no edge {index[row]}: the input has {self._edges:,}, from 0"
            elif is_changed[row]:
                reason = self._evidence.difference(steps, row)
            else:
                reason = f"edge {index[row]} has been used before"
            self.fault = Fault(steps.first + row, reason)

    def finish(self, required: np.ndarray | bool = True) -> Fault | None:
        is_missing = required & ~self._seen
        if self.fault is not None or not is_missing.any():
            return self.fault
        block, offset = divmod(int(is_missing.argmax()), 1 << BLOCK_BITS)
        return self._evidence.absence((int(self._blocks[block]) << BLOCK_BITS) + offset)


def all_blocks(edges: int) -> np.ndarray:
    return np.arange((edges >> BLOCK_BITS) + 1)


@kernel
def _post(balance: np.ndarray, blocks: np.ndarray, amounts: np.ndarray) -> bool:
    """Add each amount to its block. Returns whether any block was out of range, and left out."""
    has_strays = False
    for i in range(len(blocks)):
        if 0 <= blocks[i] < len(balance):
            balance[blocks[i]] += amounts[i]
        else:
            has_strays = True
    return has_strays


@kernel
def _tick(seen: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Mark ``places`` in order. Returns for each whether it had been marked already."""
    was_seen = np.empty(len(places), np.bool_)
    for i in range(len(places)):
        was_seen[i] = seen[places[i]]
        seen[places[i]] = True
    return was_seen
