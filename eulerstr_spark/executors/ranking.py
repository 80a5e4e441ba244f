"""List ranking: fragments that share an end are laid end to end, and each learns its place.

A *fragment* is a stretch of a walk: a length, and a key at each end. Two fragments with the same
key are neighbours. In each round a fragment goes to the owner of whichever of its keys has the
lower hash, and joins those that it meets there; that leaves about two thirds of them. When a walk
is whole it is given its positions, and those flow back through the rounds as replies.

A *place* is twice the position of a fragment's first end, plus one if it lies backwards. Nothing is
turned round unless its neighbour demands it, so directed edges stay as they are.
"""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.hashing import share_of, sorted_rows
from eulerstr_spark.core.jit import kernel, mix
from eulerstr_spark.executors import chains
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.runtime.exchange.blocks import moved, narrowed

LOOSE = -1  # As a key, this says that the walk ends here.
LEADING = -2  # This also says that the walk comes first, and begins here.

_SHARES_IN_THE_LAST_ROUND = 2


@dataclass(frozen=True)
class Ranked:
    stages: list[Stage]
    """The stages that reply. The last holds each first fragment's ``place`` and ``walk``."""
    walks: int
    positions: int

    @property
    def places(self) -> Channel:
        return self.stages[-1]["places"]

    @property
    def boundaries(self) -> Channel:
        """Both ends of every walk, each at the task that owns its position."""
        return sum((stage["boundaries"] for stage in self.stages), Channel())


def tasks_in_round(exchange: Exchange, fragments: int) -> int:
    """Return the tasks for so many fragments. Few get one task, which ends the rounds."""
    tasks = exchange.tasks_for(fragments)
    return tasks if tasks > _SHARES_IN_THE_LAST_ROUND else 1


def expected_rounds(partitions: float) -> int:
    """Estimate the rounds that rank the fragments of so many partitions."""
    rounds = 1
    while partitions > _SHARES_IN_THE_LAST_ROUND:
        rounds, partitions = rounds + 1, partitions * (0.7 if rounds == 1 else 2 / 3)
    return rounds


def launch(task: Task, a: np.ndarray, b: np.ndarray, length: np.ndarray, tasks: int) -> np.ndarray:
    """Send fragments from key a to key b into the first round. Returns their replies' rows."""
    to = _meeting_places(a, b, 1, tasks, task.number % tasks)
    return task.send("fragments", to, a=a, b=b, length=length)


def rank(exchange: Exchange, phase: str, launched: Stage, tasks: int, spaced: bool) -> Ranked:
    """Place every fragment. ``spaced`` leaves a gap behind each walk, and reports its ends."""
    rounds, fragments = [launched], None
    for number in count(1):
        most = tasks * exchange.rows if fragments is None else fragments
        following = min(tasks, tasks_in_round(exchange, most * 7 // 10))
        arguments = {"salt": number, "tasks": tasks, "following": following}
        label, sent = f"{phase}, round {number}", rounds[-1]["fragments"]
        rounds.append(exchange.run(label, _join, tasks, fragments=sent, **arguments))
        exchange.release_channels(sent)
        tasks, fragments = following, rounds[-1].total("fragments")
        if not fragments:
            break
    del rounds[0]

    # The leading walk comes first, and then the others by the round and task that finished them.
    leading = [length for stage in rounds if (length := stage.first("leading")) is not None]
    walks, positions = len(leading), sum(length + spaced for length in leading)
    stages: list[Stage] = []
    for number, stage in reversed(list(enumerate(rounds, 1))):
        firsts = []
        for result in stage.results:
            firsts.append((walks, positions))
            walks += result["walks"]
            positions += result["length"] + spaced * result["walks"]
        inputs = {name: stage[name] for name in ("members", "senders", "finished")}
        inputs["places"] = stages[-1]["places"] if stages else Channel()
        label, width = f"{phase}, back through round {number}", exchange.rows if spaced else None
        stages.append(
            exchange.run(label, _place, len(firsts), firsts=firsts, width=width, **inputs)
        )
        exchange.release(stage)
        exchange.release_channels(inputs["places"])
    return Ranked(stages, walks, positions)


@task(sends="fragments", keeps="members senders finished")
def _join(
    task: Task, fragments: ShuffleInput, salt: int, tasks: int, following: int
) -> dict[str, Any]:
    """Join the fragments that meet here, and send on the chains that are not whole walks yet."""
    given = fragments["a"], fragments["b"], fragments["length"]
    if tasks == 1:
        chain, offset, a, b, length = chains.join_all(*given)
    else:
        chain, offset, a, b, length = chains.join_pairs(*given, _meeting_keys(*given[:2], salt))
    # The whole walks stay, and are sorted behind the chains for the last task.
    rows, bounds = sorted_rows(_meeting_places(a, b, salt + 1, following, following), following + 1)
    columns, going = moved({"a": a, "b": b, "length": length}, rows), int(bounds[-2])
    whole = {name: values[going:] for name, values in columns.items()}
    task.send_sorted("fragments", bounds[:-1], **columns)
    task.keep("members", chain=narrowed(rows)[chain], offset=offset)
    task.keep("senders", bounds=fragments.bounds)
    task.keep("finished", **whole)
    leads = (whole["a"] == LEADING) | (whole["b"] == LEADING)
    return {
        "fragments": going,
        "walks": int(np.count_nonzero(~leads)),
        "length": int(whole["length"][~leads].sum(dtype=np.int64)),
        "leading": int(whole["length"][leads][0]) if leads.any() else None,
    }


@task(sends="places boundaries")
def _place(
    task: Task,
    members: ShuffleInput,
    senders: ShuffleInput,
    finished: ShuffleInput,
    places: ShuffleInput,
    firsts: list[tuple[int, int]],
    width: int | None,
) -> None:
    """Give the walks that ended here their positions, and tell each fragment's sender its place."""
    first_walk, first_position = firsts[task.number]
    length, backwards = finished["length"], finished["b"] == LEADING
    follows = ~(backwards | (finished["a"] == LEADING))
    room = (length + (width is not None)) * follows
    walk = np.where(follows, first_walk + np.cumsum(follows) - 1, 0)
    begin = np.where(follows, first_position + np.cumsum(room) - room, 0)
    if width is not None:
        gap = interleaved(begin, begin + length)
        beyond = interleaved(np.where(follows, finished["a"], LEADING), finished["b"])
        beyond[1::2][~follows] = LOOSE
        is_end = np.arange(len(gap)) & 1
        to = gap // width
        task.send("boundaries", to, gap=gap, is_end=is_end, beyond=beyond, walk=walk.repeat(2))
    own_place = 2 * (begin + length * backwards) + backwards
    chain, offset = members["chain"], members["offset"]
    place = narrowed(np.append(places["place"], own_place))[chain].astype(np.int64)
    walk = narrowed(np.append(places["walk"], walk))[chain]
    task.send_sorted("places", senders["bounds"], walk=walk, place=_of_members(place, offset))


@kernel
def _of_members(place: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Turn the places of chains into those of their members, which lie at these offsets."""
    for at in range(len(place)):
        along = offset[at] & ~1
        place[at] = (place[at] + (-along if place[at] & 1 else along)) ^ (offset[at] & 1)
    return place


@kernel
def _priority(key: int, salt: int) -> np.uint64:
    return mix(np.uint64(key) + mix(salt))


@kernel
def _meeting_key(a: int, b: int, salt: int) -> int:
    """Return the key with the lower hash. It is negative only if both are."""
    return a if (b < 0) | (a >= 0) & (_priority(a, salt) < _priority(b, salt)) else b


@kernel
def _meeting_places(a: np.ndarray, b: np.ndarray, salt: int, tasks: int, whole: int) -> np.ndarray:
    """Return the task at which each fragment meets its neighbour, or ``whole`` if it has none."""
    to = np.empty(len(a), np.int64)
    for at in range(len(to)):
        key = _meeting_key(a[at], b[at], salt)
        to[at] = share_of(_priority(key, salt), tasks) if key >= 0 else whole
    return to


@kernel
def _meeting_keys(a: np.ndarray, b: np.ndarray, salt: int) -> np.ndarray:
    """Return the key at which each fragment may join here. A whole walk gets one of its own."""
    keys = np.empty(len(a), np.int64)
    for at in range(len(keys)):
        key = _meeting_key(a[at], b[at], salt)
        keys[at] = key if key >= 0 else -1 - at
    return keys
