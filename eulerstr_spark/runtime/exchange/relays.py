"""An exchange in two steps, for stages of many tasks.

If each of P tasks sends a block to every other, the blocks soon cost more than their rows. So the
senders form about √P groups of neighbours, the receivers as many groups by a hash, and one *relay*
task serves each pair of groups. That makes 2 P √P blocks, and a relay holds about as many rows as
one sender. The receivers get the same rows in the same order.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.hashing import owners

FEW_TASKS = 128  # These send their blocks in less time than Spark takes to start a stage.
MOST_DIRECT_TASKS = 512  # The driver hears of every block of a stage.
ROWS_WORTH_A_BLOCK = 1024  # Copying so many rows once more takes as long as handling a block.
RECEIVER, SENDER = "_receiver", "_sender"
"""The column that rows carry to their relay, and the one that they carry from it."""


class Relays(NamedTuple):
    """The relays of a stage. Number ``g * groups + h`` leads from group g to group h."""

    senders: int

    @classmethod
    def for_stage(cls, tasks: int, rows: int) -> "Relays | None":
        """Return the relays for so many tasks of so many rows each, or None if none are needed."""
        has_small_blocks = tasks > FEW_TASKS and rows < tasks * ROWS_WORTH_A_BLOCK
        return cls(tasks) if has_small_blocks or tasks > MOST_DIRECT_TASKS else None

    @property
    def groups(self) -> int:
        return isqrt(self.senders - 1) + 1

    @property
    def tasks(self) -> int:
        return -(-self.senders // self.groups) * self.groups

    def from_sender(self, sender: int, receivers: np.ndarray) -> np.ndarray:
        """Return the relay between one sender and each of these receivers."""
        return sender - sender % self.groups + owners(receivers, self.groups)

    def to_receiver(self, receiver: int) -> np.ndarray:
        """Return the relays that serve a receiver, in the order of their senders."""
        return np.arange(owners(np.array([receiver]), self.groups)[0], self.tasks, self.groups)
