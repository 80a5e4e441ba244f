"""Columns that look like a rule but are not obeyed, and values that may not mean what was meant."""

import re

import numpy as np

from eulerstr_spark.core.diagnosis import BOTH_WAYS_HINT, listing
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import log
from eulerstr_spark.io.schema.names import plain
from eulerstr_spark.io.schema.road_rules import AGAINST, NO, YES, distinct_words
from eulerstr_spark.routes.network import EXAMPLES, Network

_ONEWAY = re.compile("(is)?oneway(street|flag)?")
_MEASURE = "(cost|weight|length|time|distance)s?"
_REVERSE_WEIGHT = re.compile(
    f"(r|rev|reversed?|back|backward){_MEASURE}|{_MEASURE}(rev|reversed?|back|backward)"
)
_REQUIRED = re.compile("(is)?(required|mandatory)")


def advise(network: Network) -> None:
    """Log the warnings. Raises InputError if --required leaves nothing to cover."""
    _about_unused_columns(network)
    rules = network.rules
    if _is_listed_both_ways(network):
        hint = BOTH_WAYS_HINT.replace("Every", "Every two-way")
        log.warning("%s Without it, each listing is covered.", hint)
    if rules.oneway is not None:
        _about_other_values(network, rules.oneway, YES | AGAINST | NO, "two-way")
    if rules.required is None or not len(network.table):
        return
    name = network.table.column_names[rules.required]
    words, _ = distinct_words(network.table.column(rules.required))
    if not network.streets.required.any():
        sought = " or ".join(map(repr, rules.wanted)) or "1, true or yes"
        raise InputError(
            f"--required: no edge has {sought} in the column {name!r}, which holds {_some(words)}; "
            f"--required {name}=A,B chooses by value"
        )
    if not rules.wanted:
        _about_other_values(network, rules.required, YES | NO, "optional")
    elif absent := [value for value in rules.wanted if value not in words]:
        log.warning("--required: no edge has %s in the column %r", _some(absent), name)


def _is_listed_both_ways(network: Network) -> bool:
    """Whether ``--symmetric`` would halve the two-way edges."""
    streets = network.streets
    is_two_way = (network.rules.signs(network.table) == 0) & (streets.tail != streets.head)
    ends = np.stack([streets.tail, streets.head])[:, is_two_way].astype(np.int64)
    return is_two_way.any() and np.array_equal(*np.sort(ends * streets.vertices + ends[::-1]))


def _about_unused_columns(network: Network) -> None:
    source, rules, names = network.source, network.rules, network.table.column_names
    # With --directed, the reader of OpenStreetMap has obeyed the column already.
    is_directed_map = rules.directed and source.crs is not None and "osmid" in names
    oneway = "so one-way streets may be walked either way: --oneway {} obeys it"
    if rules.directed:
        oneway = "so every row is walked as listed: if two-way streets are listed both ways, "
        oneway += "--oneway {} --symmetric covers each only once"
    reverse = "so each edge has one weight: --reverse-weight {} gives the way back its own"
    required = "so every edge is covered: --required {} makes the others optional"
    for pattern, is_applied, advice in (
        (_ONEWAY, rules.oneway is not None or is_directed_map, oneway),
        (_REVERSE_WEIGHT, rules.reverse_weight is not None, reverse),
        (_REQUIRED, rules.required is not None, required),
    ):
        for column, name in enumerate(names[2:], 2):
            is_used = column in (source.weight_column, rules.oneway, rules.required)
            if is_applied or is_used or not pattern.fullmatch(plain(name)):
                continue
            if pattern is not _ONEWAY or _other_words(network, column, NO):
                log.warning("the column %r is not used, %s", name, advice.format(name))


def _about_other_values(network: Network, column: int, known: frozenset[str], taken: str) -> None:
    if others := _other_words(network, column, known):
        name = network.table.column_names[column]
        log.warning(
            "edges with %s in the column %r are taken as %s: only 1, true and yes are true",
            *(_some(others), name, taken),
        )


def _other_words(network: Network, column: int, known: frozenset[str]) -> list[str]:
    words, _ = distinct_words(network.table.column(column))
    return [word for word in words if word.lower() not in known]


def _some(words: list[str]) -> str:
    return listing([repr(word) for word in words[:EXAMPLES]], len(words))
