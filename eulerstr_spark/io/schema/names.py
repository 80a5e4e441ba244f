"""What the names of columns say."""

import re
from collections.abc import Sequence
from functools import cache

from eulerstr_spark.core.errors import InputError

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
    ("f", "t"),  # FNODE_ and TNODE_, from ArcInfo
    ("init", "term"),
]
_VERTEX = "(?:node|vertex|vert|vtx|id|name|label|key|index|idx|point|junction|station)"
_STEMS = {"1": f"{_VERTEX}+|[nv]", "a": f"{_VERTEX}+", "f": "node(?:id)?|junction|jnctid"}
_FORMS = "(?:{side})({stem})", "({stem})(?:{side})(?:id)?"
_ANY_STEM = re.compile("(?:src|source|from) (.+)"), re.compile("(?:dst|dest|target|to) (.+)")
_NOT_A_VERTEX = re.compile(
    r"time|date|\b(year|day|hour|lat|latitude|lon|longitude|lng|type|port|[xyz]|ts)\b"
)
_INDEX = re.compile(
    r"column1|unnamed0|index|idx|indexlevel0|level0|row(id|num|number)?|n[or]|key|pk|uuid"
    r"|(edge|link|arc|segment|street|road)(id|no|index|key)?|(e|f|g|o|object|ogcf)id|id"
)
_SECOND_END = re.compile("parent|child|next|prev|neighbo|friend|follow|manager|succ|pred")
_PAIR = re.compile(
    r"(\D*)1 \1[2]|(\D*)a \2b|(\D*)left(\D*) \3right\4|i j|sender re\w+|caller callee"
    r"|prefix suffix|subject object|departure arrival|citing cited|child parent"
)
_SOMETHING_ELSE = re.compile(
    r"w|weight|length|len|dist|distance|cost|km|m|miles|metres|meters|capacity|count|amount|score"
    r"|value|rating|price|quantity|qty|total|age|size|width|height|depth|speed|lanes|population"
    r"|time|timestamp|date|year|month|day|hour|duration|lat|latitude|lon|lng|longitude|[xyz]\d?"
    r"|name|label|title|description|comment|notes?|type|kind|class|category|status|colou?r"
    r"|geometry|geom|wkt|relation|predicate|interaction|oneway|required"
)
_OF_ANYTHING = ("name", "label", "title")  # "street name" says no more than "street"


def plain(name: str) -> str:
    """``From Node``, ``from_node`` and ``:FROM_NODE`` are one name."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_endpoints(names: Sequence[str]) -> Pair | None:
    """Two columns that are named as the two sides of an edge: ``from_id`` and ``to_id``."""
    plain_names = [plain(name) for name in names]
    for first, second in (_patterns(sides, form) for sides in _SIDES for form in _FORMS):
        if pair := _find_pair(plain_names, first, second):
            # A head is an arc's end in graph theory, and its start in a knowledge graph.
            return (min(pair), max(pair)) if "head" in first.pattern else pair
    words = [re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in names]
    return _find_pair(words, *_ANY_STEM)


@cache
def _patterns(sides: tuple[str, str], form: str) -> list[re.Pattern[str]]:
    """For the two sides' plain names. Each captures the name's stem."""
    stem = _STEMS.get(sides[0], f"{_VERTEX}*")
    return [re.compile(form.format(side=side, stem=stem)) for side in sides]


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


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain(name) or "index"))


def is_second_end(name: str) -> bool:
    """As ``parent`` is beside ``id``."""
    return bool(_SECOND_END.search(plain(name)))


def suggests_pair(one: str, other: str) -> bool:
    """Weaker than ``named_endpoints``: it backs two neighbouring columns, but picks none."""
    names = f"{plain(one)} {plain(other)}"
    is_pair = bool(_PAIR.fullmatch(names)) or is_second_end(other)
    return is_pair and not (is_about_something_else(one) and is_about_something_else(other))


def is_about_something_else(name: str) -> bool:
    """Whether a column of this name measures or describes, rather than naming vertices."""
    words = re.findall(r"[^\W_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).casefold())
    if len(words) > 1:
        words = [] if words[-1] in ("id", *_OF_ANYTHING) else [w for w in words if len(w) > 1]
    return any(map(_SOMETHING_ELSE.fullmatch, words))
