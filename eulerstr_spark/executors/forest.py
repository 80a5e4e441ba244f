"""A spanning forest of the walks, with the links as its edges.

While the links are too many for one task, every walk tosses a coin, and each head *hooks* itself
to a neighbouring tail and takes its number from then on. That removes at least a quarter of the
walks that have a link, on average. The links stay where they are and ask for the new numbers.
"""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.hashing import distinct, owners
from eulerstr_spark.core.union_find import flatten, unite_ends
from eulerstr_spark.executors import splicing
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task

Links = dict[str, np.ndarray]
_FIELDS = ("u", "v", "u_cut", "v_cut", "id")
_NO_TAIL = -1


@dataclass(frozen=True)
class Forest:
    cuts: Channel
    """The two cuts of each chosen link, each at the task that owns its position."""
    hooks: Channel
    """A ``parent`` for each ``walk`` that is no root, at task ``walk % tasks``."""
    links: int


def span(exchange: Exchange, linked: list[Stage], tasks: int) -> Forest:
    """Choose a spanning forest from the links that these stages have kept."""
    links = sum((stage["links"] for stage in linked), Channel())
    left = sum(stage.total("links") for stage in linked)
    cuts, hooks, chosen, width = Channel(), Channel(), 0, exchange.rows
    for number in count(1):
        if left <= exchange.rows:
            break
        exchange.expect_more(3)
        label, coins = f"forest, round {number}", {"salt": number, "tasks": tasks}
        asked = exchange.run(f"{label}: propose", _propose, tasks, links=links, **coins)
        hooked = exchange.run(f"{label}: hook", _hook, tasks, proposals=asked["proposals"])
        inputs = {"links": links, "rows": asked["rows"], "answers": hooked["answers"]}
        renamed = exchange.run(f"{label}: rename", _rename, tasks, width=width, **inputs)
        exchange.release(asked)
        links, left = renamed["links"], renamed.total("links")
        cuts, hooks = cuts + renamed["cuts"], hooks + hooked["hooks"]
        chosen += renamed.total("chosen")
    if left:
        last = exchange.run("forest", _finish, 1, links=links.gathered(), tasks=tasks, width=width)
        cuts, hooks = cuts + last["cuts"], hooks + last["hooks"]
        chosen += last.total("chosen")
    return Forest(cuts, hooks, chosen)


def keep_links(task: Task, links: Links) -> int:
    """Keep the links that form a spanning forest, and return their number."""
    is_needed = _spanning(links)[0]
    task.keep("links", **{name: links[name][is_needed] for name in _FIELDS})
    return int(is_needed.sum())


@task(sends="proposals", keeps="rows")
def _propose(task: Task, links: ShuffleInput, salt: int, tasks: int) -> None:
    """Ask once about each head, and offer it one tail if there is one here."""
    ends = interleaved(links["u"], links["v"])
    is_head = owners(ends ^ (salt << 44), 2) == 1
    heads = np.flatnonzero(is_head)
    # The heads beside a tail come first, so that they are the ones that ask.
    heads = heads[np.argsort(is_head[heads ^ 1], kind="stable")]
    firsts, head = distinct(ends[heads])
    asking = heads[firsts]
    tail = np.where(is_head[asking ^ 1], _NO_TAIL, ends[asking ^ 1])
    rows = task.send("proposals", ends[asking] % tasks, head=ends[asking], tail=tail)
    is_asking = np.arange(len(heads)) == firsts[head]
    task.keep("rows", end=heads, row=rows[head], is_asking=is_asking)


@task(sends="answers", keeps="hooks")
def _hook(task: Task, proposals: ShuffleInput) -> None:
    """Hook each head to the first tail that it is offered."""
    firsts, head = distinct(proposals["head"])
    offers = np.flatnonzero(proposals["tail"] != _NO_TAIL)
    taken = offers[distinct(head[offers])[0]]
    renamed, is_taken = proposals["head"][firsts], np.zeros(len(head), np.bool_)
    renamed[head[taken]], is_taken[taken] = proposals["tail"][taken], True
    task.send_sorted("answers", proposals.bounds, walk=renamed[head], is_taken=is_taken)
    task.keep("hooks", walk=proposals["head"][taken], parent=proposals["tail"][taken])


@task(sends="cuts", keeps="links")
def _rename(
    task: Task, links: ShuffleInput, rows: ShuffleInput, answers: ShuffleInput, width: int
) -> dict[str, Any]:
    chosen = rows["end"][(rows["is_asking"] & answers["is_taken"][rows["row"]]) == 1] >> 1
    _send_cuts(task, links, chosen, width)
    ends = interleaved(links["u"], links["v"])
    ends[rows["end"]] = answers["walk"][rows["row"]]
    renamed = {name: links[name] for name in _FIELDS} | {"u": ends[0::2], "v": ends[1::2]}
    return {"chosen": len(chosen), "links": keep_links(task, renamed)}


@task(sends="cuts hooks")
def _finish(task: Task, links: ShuffleInput, tasks: int, width: int) -> dict[str, Any]:
    is_chosen, walk, root = _spanning({name: links[name] for name in _FIELDS})
    _send_cuts(task, links, np.flatnonzero(is_chosen), width)
    hooked = np.flatnonzero(walk != walk[root])
    task.send("hooks", walk[hooked] % tasks, walk=walk[hooked], parent=walk[root[hooked]])
    return {"chosen": int(is_chosen.sum())}


def _send_cuts(task: Task, links: ShuffleInput, chosen: np.ndarray, width: int) -> None:
    link, one, other = (links[name][chosen] for name in ("id", "u_cut", "v_cut"))
    splicing.send_cuts(task, link, one, other, width)


def _spanning(links: Links) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a mask of the links that form a forest, their walks, and each walk's root."""
    ends = interleaved(links["u"], links["v"])
    firsts, node = distinct(ends)
    root = np.arange(len(firsts), dtype=np.int32)
    is_chosen = np.zeros(len(node) // 2, np.bool_)
    unite_ends(root, node.astype(np.int32), is_chosen, len(root))
    flatten(root)
    return is_chosen, ends[firsts], root
