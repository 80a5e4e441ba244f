"""Columns that look like a rule but are not obeyed, and values that may not mean what was meant."""

import re
from shlex import quote

import numpy as np

from eulerstr_spark.core.diagnosis import BOTH_WAYS_HINT, listing
from eulerstr_spark.core.errors import InputError, NothingToRouteError
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.schema.names import plain
from eulerstr_spark.readers.schema.road_rules import NO, YES, distinct_words, is_among, members_of
from eulerstr_spark.readers.sources.symmetric import may_list_streets_twice
from eulerstr_spark.routes.network import EXAMPLES, Network
from eulerstr_spark.routes.rule_columns import Rule

_ONEWAY = re.compile(
    "(is|st)?oneway(street|flag|dir|direction|code|cd)?|dir(of)?travel|traf(fic)?dir"
)
_MEASURE = "(cost|weight|length|time|distance)s?"
_REVERSE_WEIGHT = re.compile(
    f"(r|rev|reversed?|back|backward){_MEASURE}|{_MEASURE}(rev|reversed?|back|backward)"
)
_WEIGHT = re.compile(
    "(shape|total|seg|segment|edge)?(weight|cost|length|leng|len|distance|dist)"
    "(m|km|mi|ft|miles?|feet|metres|meters)?|km|miles|metres|meters"
)
_REQUIRED = re.compile("(is)?(required|mandatory)")


def advise(network: Network) -> None:
    """Log the warnings. Raises InputError for a rule that is ambiguous or selects nothing."""
    _warn_of_unused_columns(network)
    rules = network.rules
    if _is_listed_both_ways(network) and may_list_streets_twice(network.source):
        if rules.reading.group_by:
            log.warning("a key lists every two-way edge both ways, and each listing is covered")
        else:
            hint = BOTH_WAYS_HINT.replace("Every", "Every two-way")
            log.warning("%s Without it, each listing is covered.", hint)
    if rules.oneway is not None:
        _check_oneway_codes(network, rules.oneway)
    if not len(network.table):
        return
    for rule in rules.avoid:
        _check_rule(network, rule, "--avoid", "open")
    if (required := rules.required) is None:
        return
    if not network.streets.required.any():
        words, _ = distinct_words(required.cells(network.table))
        sought = " or ".join(map(repr, required.values)) or "1, true or yes"
        raise NothingToRouteError(
            f"--required: {'every' if required.is_negated else 'no'} edge has {sought} in the "
            f"column {required.name!r}, which holds {_some(words)}; "
            f"--required {required.name}=A,B chooses by value"
        )
    _check_rule(network, required, "--required", "optional")


def _check_rule(network: Network, rule: Rule, option: str, otherwise: str) -> None:
    words, _ = distinct_words(rule.cells(network.table))
    others = [word for word in words if not {*members_of(word.lower())} <= YES | NO]
    if others and not rule.values:
        log.warning(
            "edges with %s in the column %r are taken as %s: only 1, true and yes are true",
            *(_some(others), rule.name, otherwise),
        )
    elif absent := _absent(rule.values, words):
        log.warning("%s: no edge has %s in the column %r", option, _some(absent), rule.name)
    elif words == [""]:
        log.warning("%s: no edge has a value in the column %r", option, rule.name)


def _is_listed_both_ways(network: Network) -> bool:
    """Return whether ``--symmetric`` would halve the two-way edges."""
    streets = network.streets
    is_two_way = (network.rules.signs(network.table) == 0) & (streets.tail != streets.head)
    ends = np.stack([streets.tail, streets.head])[:, is_two_way].astype(np.int64)
    return is_two_way.any() and np.array_equal(*np.sort(ends * streets.vertices + ends[::-1]))


def _warn_of_unused_columns(network: Network) -> None:
    source, rules, names = network.source, network.rules, network.table.column_names
    # With --directed, the reader of OpenStreetMap has obeyed the column already.
    is_directed_map = rules.directed and rules.reading.network is not None
    oneway = "so one-way streets may be walked either way: --oneway {} obeys it"
    if rules.directed:
        oneway = "so every row is walked as listed: if two-way streets are listed both ways, "
        oneway += "--oneway {} --symmetric covers each only once"
    reverse = "so each edge has one weight: --reverse-weight {} gives the way back its own"
    required = "so every edge is covered: --required {} makes the others optional"
    weight = "so every edge counts as 1: --weight {} finds the shortest route by it"
    in_rules = {rule.name for rule in (rules.required, *rules.avoid) if rule is not None}
    for pattern, is_applied, advice in (
        (_WEIGHT, source.weight_column is not None, weight),
        (_ONEWAY, rules.oneway is not None or is_directed_map, oneway),
        (_REVERSE_WEIGHT, rules.reverse_weight is not None, reverse),
        (_REQUIRED, rules.required is not None or rules.demand is not None, required),
    ):
        for column, name in enumerate(names[2:], 2):
            is_used = column in (source.weight_column, rules.oneway) or name in in_rules
            if is_applied or is_used or not pattern.fullmatch(plain(name)):
                continue
            if pattern is not _ONEWAY or _may_have_one_ways(network, column):
                log.warning("the column %r is not used, %s", name, advice.format(quote(name)))


def _check_oneway_codes(network: Network, column: int) -> None:
    codes, name = network.rules.codes, network.table.column_names[column]
    words, _ = distinct_words(network.table.column(column))
    if codes.are_given:
        if absent := _absent(codes.along + codes.against, words):
            log.warning("--oneway: no edge has %s in the column %r", _some(absent), name)
        return
    _require_plain_letters(name, set(words))
    if unknown := [word for word in words if codes.sign(word) is None]:
        log.warning(
            "edges with %s in the column %r are taken as two-way: --oneway %s=X/Y names the "
            "values that mean only as listed (X) and only against that (Y)",
            *(_some(unknown), name, name),
        )
    spelled = {word.upper() for word in words}
    if "N" in spelled and spelled & {"FT", "TF", "F", "T"} and spelled & {"", "B"}:
        log.warning(
            "edges with 'N' in the column %r are taken as two-way: if it means closed, as in "
            "ArcGIS, remove them from the input",
            name,
        )


def _require_plain_letters(name: str, words: set[str]) -> None:
    """Refuse a column whose F and T could mean false and true as well as from and to."""
    choices = f"--oneway {name}=F/T reads them as from and to, and --oneway {name}=T as booleans"
    beside_directions = {word.upper() for word in words} & {"B", "FT", "TF"}
    if words & {"f", "t"} and beside_directions:
        choices = choices.replace("=F/T", "=f/t").replace("=T ", "=t ")
    elif not words & {"F", "T"} or (beside_directions and words <= {*"FTBN", "FT", "TF", ""}):
        return
    elif words == {"F", "T", ""}:
        log.warning("took F and T in the column %r for directions: %s", name, choices)
        return
    raise InputError(
        f"--oneway: the column {name!r} holds {_some(sorted(words))}, where F and T have two "
        f"meanings: {choices}"
    )


def _may_have_one_ways(network: Network, column: int) -> bool:
    words, _ = distinct_words(network.table.column(column))
    return any(network.rules.codes.sign(word) != 0 for word in words)


def _absent(values: tuple[str, ...], words: list[str]) -> list[str]:
    return [value for value in values if not any(is_among(word, [value]) for word in words)]


def _some(words: list[str]) -> str:
    return listing([repr(word) for word in words[:EXAMPLES]], len(words))
