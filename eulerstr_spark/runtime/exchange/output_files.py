"""Map output in files, for storage that every task can open itself.

A file holds what one task sent on one channel: the number of blocks, each one's receiver, where
each one begins and the last one ends, and the blocks. A stage has to be stored anyway, to be
resumed, so a receiver that reads its blocks straight from there saves the shuffle.
"""

from array import array
from bisect import bisect_left
from itertools import accumulate
from typing import BinaryIO

from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.tasks import MapOutput, Task
from eulerstr_spark.runtime.storage import LocalLocation, Location

_WORD, _WORD_BYTES = "q", 8


def store(task: Task, folder: Location) -> None:
    """Write a task's blocks, with one file for each channel on which it has sent any."""
    for channel in list(task.blocks):
        receivers, blocks = zip(*sorted(task.blocks.pop(channel).items()), strict=True)
        sizes = [sum(map(len, packings)) for packings in blocks]
        starts = accumulate(sizes, initial=_WORD_BYTES * (2 * len(blocks) + 2))
        with (folder / f"{channel}-{task.number}").writing() as path, path.open("wb") as file:
            file.write(array(_WORD, [len(blocks), *receivers, *starts]))
            file.writelines(packing for packings in blocks for packing in packings)


def fetch(output: MapOutput, receiver: int | None) -> dict[int, Block]:
    folder = output.folder
    assert folder is not None

    def opened(sender: int) -> BinaryIO:
        if isinstance(folder, LocalLocation):  # A plain name is cheap enough for every block.
            return open(f"{folder.path}/{output.channel}-{sender}", "rb")
        return (folder / f"{output.channel}-{sender}").open()

    try:
        return {at: _read(opened(at), receiver) for at in output.senders_to(receiver)}
    except (FileNotFoundError, EOFError, ValueError) as error:
        raise LostWorkError(f"a file in {output.folder} is lost or cut short: {error}") from error


def _read(file: BinaryIO, receiver: int | None) -> Block:
    with file:
        (index := array(_WORD)).fromfile(file, 1)
        count = index.pop()
        index.fromfile(file, 2 * count + 1)
        first, stop = 0, count
        if receiver is not None:
            first, stop = (bisect_left(index, at, 0, count) for at in (receiver, receiver + 1))
        file.seek(index[count + first])
        return file.read(index[count + stop] - index[count + first])
