"""Map output in files, for storage that every task can open itself.

A file holds what one task sent on one channel: the number of receivers, where each one's block
begins, and the blocks. A stage has to be stored anyway, to be resumed, so a receiver that reads its
blocks straight from there saves the shuffle.
"""

import numpy as np

from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.tasks import MapOutput, Task
from eulerstr_spark.runtime.storage import Location

_WORD = np.dtype("<i8")


def store(task: Task, channels: list[str], folder: Location) -> None:
    """Write a task's blocks, with one file for each channel."""
    for channel in channels:
        blocks = task.blocks.pop(channel, {})
        ordered = [blocks.get(receiver, []) for receiver in range(max(blocks, default=-1) + 1)]
        sizes = [sum(map(len, pieces)) for pieces in ordered]
        starts = np.cumsum([_WORD.itemsize * (len(ordered) + 2), *sizes])
        with (folder / f"{channel}-{task.number}").writing() as path, path.open("wb") as file:
            file.write(np.append(len(ordered), starts).astype(_WORD).tobytes())
            file.writelines(piece for pieces in ordered for piece in pieces)


def fetch(output: MapOutput, receiver: int | None) -> list[Block]:
    assert output.folder is not None
    is_own = output.is_kept and receiver is not None
    senders = [at for at in range(output.senders) if not is_own or at == receiver]
    try:
        return [_read(output.folder / f"{output.channel}-{at}", receiver) for at in senders]
    except (FileNotFoundError, EOFError) as error:
        raise LostWorkError(f"a work file is lost or cut short: {error}") from error


def _read(file: Location, receiver: int | None) -> Block:
    with file.ranges() as read:
        (receivers,) = np.frombuffer(read(0, _WORD.itemsize), _WORD)
        first, stop = (0, receivers) if receiver is None else (receiver, receiver + 1)
        if stop > receivers:
            return b""
        index = read(_WORD.itemsize * (first + 1), _WORD.itemsize * int(stop - first + 1))
        begin, *_, end = np.frombuffer(index, _WORD)[[0, -1]].tolist()
        return read(begin, end - begin)
