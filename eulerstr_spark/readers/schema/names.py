"""What the names of columns say about their values."""

import re
from collections.abc import Sequence
from functools import cache

from eulerstr_spark.core.errors import InputError

Positions = tuple[int, int]

_VERTEX = "(?:node|vertex|vert|vtx|id|name|label|key|index|idx|point|junction|station)"
_SIDES = [  # the two sides' words and the stem that they share, best first
    ("src|source", "dst|dest|destination|target|tgt|trg|sink", f"{_VERTEX}*"),
    ("u", "v", f"{_VERTEX}*"),
    ("1", "2", f"{_VERTEX}+|[nv]"),
    ("a", "b", f"{_VERTEX}+"),
    ("from", "to", f"{_VERTEX}*"),
    ("origin|orig", "destination|dest", f"{_VERTEX}*"),
    ("start|begin", "end", f"{_VERTEX}*"),
    ("head", "tail", f"{_VERTEX}*"),
    ("f", "t", "node(?:id)?|junction|jnctid"),  # FNODE_ and TNODE_, from ArcInfo
    ("init", "term", f"{_VERTEX}*"),
]
_FORMS = "(?:{side})({stem})", "({stem})(?:{side})(?:id)?"
_ANY_STEM = re.compile("(?:src|source|from) (.+)"), re.compile("(?:dst|dest|target|to) (.+)")
_OF_UTILITIES = [  # These come last, since a bus or a stop may also be an attribute of an edge.
    ("(bus|stop)(?:1|a|i|from)", "(bus|stop)(?:2|b|j|to)"),
    ("(bus|node)0", "(bus|node)1"),
    ("(?:f|from|hv)(bus)", "(?:t|to|lv)(bus)"),
    ("up(stream(?:node|manhole|mh)?(?:id)?)", "down(stream(?:node|manhole|mh)?(?:id)?)"),
    ("(?:us|up|in)((?:node|manhole|mh)(?:id)?)", "(?:ds|dn|down|out)((?:node|manhole|mh)(?:id)?)"),
    ("from(node)(?:id?)?", "to(node)(?:id?)?"),  # A shapefile cuts names at ten letters.
]
_RANGE_SIDES = "from to, start end, begin end, beg end, first last, up down, von bis"
_OTHER_SIDES = (
    "src dst, source target, origin destination, origin dest, orig dest, 0 1, 1 2, a b, i j, u v, "
    "f t, up dn, us ds, in out, left right, hv lv, sending receiving, von nach, oben unten, "
    "origen destino, origem destino, ini fin, inicial final, amont aval, van naar"
)
_PAIR = re.compile(
    r"sender re\w+|caller callee|prefix suffix|subject object|departure arrival|citing cited"
)
_SECOND_END = re.compile("parent|child|next|prev|neighbo|friend|follow|manager|succ|pred")
_OF_VERTICES = re.compile("node|vert|vtx|junction|station|stop|bus|zone|manhole|mh|id$")
_NOT_A_VERTEX = re.compile(
    r"time|date|\b(year|day|hour|lat|latitude|lon|longitude|lng|type|port|[xyz]|ts|kv|elevation)\b"
)
_OF_MEASURES = re.compile("time|date|addr|elev|invert|level|year|valid|measure|milepost|zip")
_INDEX = re.compile(
    r"column1|unnamed0|index|idx|indexlevel0|level0|row(id|num|number)?|n[or]|key|pk|uuid"
    r"|(edge|link|arc|segment|street|road|pipe|line|branch)(id|no|index|key)?"
    r"|(e|f|g|o|u|object|ogcf)id|id"
)
_ATTRIBUTE = re.compile(
    r"w|weight|length|len|dist|distance|cost|km|m|miles|metres|meters|capacity|count|amount|score"
    r"|value|rating|price|quantity|qty|total|age|size|width|height|depth|speed|lanes|population"
    r"|elevation|demand|diameter|zip|min|max"
    r"|time|timestamp|date|year|month|day|hour|duration|lat|latitude|lon|lng|longitude|[xyz]\d?"
    r"|name|label|title|description|comment|notes?|type|kind|class|category|status|colou?r"
    r"|geometry|geom|wkt|relation|predicate|interaction|oneway|required"
)
_OF_A_KIND = re.compile(
    r"(.{3,}?)(?:id|key|code)|(user|member|customer|person|student|actor|author|item|movie|film"
    r"|product|club|group|course|paper|book|song|artist|project|event|tag)"
)
_OF_ANYTHING = ("id", "name", "label", "title")  # "street name" says no more than "street".


def plain(name: str) -> str:
    """Reduce a name to its letters and digits, so that ``From Node`` equals ``from_node``."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_endpoints(names: Sequence[str]) -> Positions | None:
    """Find the two columns with the best known names for endpoints, such as ``src`` and ``dst``."""
    plain_names = [plain(name) for name in names]
    for first, second in (_patterns(sides, form) for sides in _SIDES for form in _FORMS):
        if pair := _find_pair(plain_names, first, second):
            # A head is an arc's end in graph theory, and its start in a knowledge graph.
            return (min(pair), max(pair)) if "head" in first.pattern else pair
    words = [re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in names]
    found = (_find_pair(plain_names, *map(re.compile, forms)) for forms in _OF_UTILITIES)
    return _find_pair(words, *_ANY_STEM) or next(filter(None, found), None)


def heads_edge_list(names: Sequence[str]) -> bool:
    """Test for names of endpoints, unless they only begin a series, as a matrix's V1 to V9 do."""
    stem = names[-1].rstrip("0123456789") if names else ""
    is_series = all(f"{stem}{number}" in names for number in range(1, 5))
    return not is_series and named_endpoints(names) is not None


@cache
def _patterns(sides: tuple[str, str, str], form: str) -> list[re.Pattern[str]]:
    """Compile a pattern for each side's plain name, which captures the name's stem."""
    return [re.compile(form.format(side=side, stem=sides[2])) for side in sides[:2]]


def _find_pair(
    names: list[str], first: re.Pattern[str], second: re.Pattern[str]
) -> Positions | None:
    """Find the first two names that match the patterns with the same stem."""
    for position, match in enumerate(map(first.fullmatch, names)):
        if match and not _NOT_A_VERTEX.search(match[1]):
            for other, partner in enumerate(map(second.fullmatch, names)):
                if partner and partner[1] == match[1]:
                    return position, other
    return None


def find_column(choice: str, names: Sequence[str]) -> int | None:
    """Find a column by its name, by its name in another letter case, or by its position from 1."""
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
    """Quote the first thirty names for a message."""
    return ", ".join(map(repr, names[:30])) + (", ..." if len(names) > 30 else "") or "none"


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain(name) or "index"))


def is_second_end(name: str) -> bool:
    """Test whether a column names another row's vertex, as ``parent`` does beside ``id``."""
    return bool(_SECOND_END.search(plain(name)))


def is_attribute_name(name: str) -> bool:
    """Test whether a column of this name measures or describes, rather than naming vertices."""
    words = re.findall(r"[^\W_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).casefold())
    if len(words) > 1:
        words = [] if words[-1] in _OF_ANYTHING else [word for word in words if len(word) > 1]
    return any(map(_ATTRIBUTE.fullmatch, words))


def suggests_pair(one: str, other: str) -> bool:
    """Test whether two names belong together, as ``city1`` and ``city2`` do, and measure nothing.

    This is weaker than ``named_endpoints``: it counts for two columns, but settles nothing.
    """
    first, second = plain(one), plain(other)
    is_pair = (
        _differ_by(f"{_RANGE_SIDES}, {_OTHER_SIDES}", first, second)
        or _PAIR.fullmatch(f"{first} {second}")
        or (is_second_end(other) and not is_attribute_name(other))
    )
    if not is_pair or first.startswith(("col", "unnamed", "field")) or first.isdigit():
        return False
    return not (_OF_MEASURES.search(first) or (is_attribute_name(one) and is_attribute_name(other)))


def name_two_kinds(one: str, other: str) -> bool:
    """Test for the ids of different things, such as ``userId`` and ``movieId``."""
    matches = [_OF_A_KIND.fullmatch(plain(name)) for name in (one, other)]
    stems = sorted((match[1] or match[2] for match in matches if match), key=len)
    if len(stems) < 2 or stems[0] in stems[1] or stems[0][:4] == stems[1][:4]:
        return False
    return not (
        suggests_pair(one, other) or suggests_pair(other, one) or named_endpoints([one, other])
    )


def may_be_range(one: str, other: str) -> bool:
    """Test whether two names would suit the bounds of a range, as ``from`` and ``to`` do."""
    first, second = plain(one), plain(other)
    return _differ_by(_RANGE_SIDES, first, second) and not _OF_VERTICES.search(first)


def _differ_by(sides: str, one: str, other: str) -> bool:
    """Test whether one name becomes the other when a side is replaced by its opposite."""
    return any(
        one[:at] + second + one[at + len(first) :] == other
        for first, second in map(str.split, sides.split(","))
        for at in (one.find(first), one.rfind(first))
        if at >= 0
    )
