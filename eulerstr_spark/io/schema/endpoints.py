"""Which columns are the endpoints."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions

Pair = tuple[int, int]

_SIDES = [  # best first
    ("src|source", "dst|dest|destination|target|tgt|trg|sink"),
    ("u", "v"),
    ("1", "2"),
    ("a", "b"),
    ("from", "to"),
    ("origin|orig", "destination|dest"),
    ("start|begin", "end"),
    ("head", "tail"),
]
_VERTEX = "(?:node|vertex|vert|vtx|id|name|label|key|index|idx|point|junction|station)"
_ANY_STEM = re.compile("(?:src|source|from) (.+)"), re.compile("(?:dst|dest|target|to) (.+)")
_NOT_A_VERTEX = re.compile(
    r"time|date|\b(year|day|hour|lat|latitude|lon|longitude|lng|type|port|[xyz]|ts)\b"
)
_INDEX = re.compile(
    r"column1|unnamed0|index|idx|indexlevel0|level0|row(id|num|number)?|n[or]|key|pk|uuid"
    r"|(edge|link|arc|segment|street|road)(id|no|index|key)?|(e|f|g|o|object|ogcf)id|id"
)
_SECOND_END = re.compile("parent|child|next|prev|neighbo|friend|follow|manager|succ|pred")
_MEASURE = re.compile("weight|length|dist|cost|time|value|capacity|count|amount|score|^w$")
_INTEGER = re.compile(r"-?\d{1,19}")


def plain(name: str) -> str:
    """``From Node``, ``from_node`` and ``:FROM_NODE`` are one name."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_endpoints(names: Sequence[str]) -> Pair | None:
    """Two columns that are named as the two sides of an edge: ``from_id`` and ``to_id``."""
    plain_names = [plain(name) for name in names]
    for first, second in _name_patterns():
        if pair := _find_pair(plain_names, first, second):
            # A head is an arc's end in graph theory, and its start in a knowledge graph.
            return (min(pair), max(pair)) if "head" in first.pattern else pair
    words = [re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in names]
    return _find_pair(words, *_ANY_STEM)


@cache
def _name_patterns() -> list[list[re.Pattern[str]]]:
    """Patterns for the two sides' plain names, best first. Each captures the name's stem."""
    patterns = []
    for sides in _SIDES:
        stem = {"1": f"{_VERTEX}+|[nv]", "a": f"{_VERTEX}+"}.get(sides[0], f"{_VERTEX}*")
        for form in ("(?:{side})({stem})", "({stem})(?:{side})(?:id)?"):
            patterns.append([re.compile(form.format(side=side, stem=stem)) for side in sides])
    return patterns


def _find_pair(names: list[str], first: re.Pattern[str], second: re.Pattern[str]) -> Pair | None:
    """The first two names that match the patterns with the same stem."""
    for position, match in enumerate(map(first.fullmatch, names)):
        if match and not _NOT_A_VERTEX.search(match[1]):
            for other, partner in enumerate(map(second.fullmatch, names)):
                if partner and partner[1] == match[1]:
                    return position, other
    return None


def find_column(choice: str, names: Sequence[str]) -> int | None:
    """A column by its name, by its name in another letter case, or by its position from 1."""
    for spelling in (str, lambda name: name.casefold().strip()):
        spelled = [spelling(name) for name in names]
        if spelling(choice) in spelled:
            return spelled.index(spelling(choice))
    if re.fullmatch("[0-9]{1,9}", choice) and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    return None


def require_column(choice: str, flag: str, names: Sequence[str], label: str) -> int:
    position = find_column(choice, names)
    if position is None:
        raise InputError(f"{label}: no column {choice!r} for {flag}; it has {listed(names)}")
    return position


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:30])) + (", ..." if len(names) > 30 else "") or "none"


def choose_endpoints(
    names: Sequence[str], usual: Pair, options: ReadOptions, label: str
) -> tuple[str, str]:
    """The columns that the options name, and the usual ones for any that they do not."""
    if len(names) < 2:
        raise InputError(f"{label}: an edge needs two columns, and it has only {listed(names)}")
    src, dst = (
        None if choice is None else require_column(choice, flag, names, label)
        for choice, flag in ((options.src, "--src"), (options.dst, "--dst"))
    )
    if src is None:
        src = usual[0] if usual[0] != dst else usual[1]
    if dst is None:
        dst = usual[1] if usual[1] != src else usual[0]
    if src == dst:
        raise InputError(f"{label}: --src and --dst both name the column {names[src]!r}")
    return names[src], names[dst]


def has_leading_index(names: Sequence[str] | None, columns: Sequence[Sequence[str]]) -> bool:
    """Whether the first of these sample columns numbers the edges, rather than being an end."""
    if len(columns) < 3 or len(set(columns[0])) < len(columns[0]):
        return False
    first, second, third = columns[:3]
    if _all_integers(second) != _all_integers(third) and not set(second) & set(third):
        return False
    if names and _INDEX.fullmatch(plain(names[0]) or "index"):
        return not (_SECOND_END.search(plain(names[1])) or _MEASURE.search(plain(names[2])))
    if not counts_up(first) or (names and _MEASURE.search(plain(names[2]))):
        return False
    # The two ends of edges draw on one set of ids; an index and an end do so only by chance.
    shared, by_chance = len(set(second) & set(third)), len(set(first) & set(second))
    return not _all_integers(second) or (shared >= 3 and shared > 2 * by_chance)


def counts_up(values: Sequence[str]) -> bool:
    if len(values) < 2 or values[0] not in ("0", "1") or not _all_integers(values):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(values))


def _all_integers(values: Sequence[str]) -> bool:
    return all(map(_INTEGER.fullmatch, values))
