"""Edges in Python's own containers: pairs, tuples with data, and adjacency dicts."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from itertools import chain
from numbers import Number
from typing import Any

from eulerstr_spark.api.adapters.adapter import column_of, is_missing, number_vertices
from eulerstr_spark.api.adapters.graphs import Attributes, GraphAdapter, payload_columns
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.schema.names import named_endpoints


def from_tuples(edges: Iterable[Any], view: str = "") -> GraphAdapter:
    """Wrap pairs, or tuples as NetworkX lists them. ``view`` names its class that holds them."""
    listed = list(edges)
    with suppress(TypeError):
        are_pairs = not any(
            issubclass(kind, str | bytes | Mapping) for kind in {*map(type, listed)}
        )
        if are_pairs and set(map(len, listed)) <= {2}:
            vertices, ends = number_vertices(list(chain.from_iterable(listed)), "the pairs")
            return GraphAdapter(ends, vertices, label="the pairs")
    size = _size(listed[0])
    has_keys = size == 4 or ("Multi" in view and bool(getattr(edges, "keys", False)))
    has_data = size > 2 + has_keys
    for row, item in enumerate(listed, 1):
        if _size(item) != size or not 2 <= size <= 4 or (has_data and not _is_data(item[-1])):
            raise InputError(
                f"the edges, row {row}: {item!r:.60} is not a pair of vertices. Give all edges as "
                "(u, v), as (u, v, weight) or as (u, v, dict), or put them in a table or a graph"
            )
    directed = view.startswith(("Out", "In")) or None
    return _with_data(listed, directed, has_keys, has_data)


def from_adjacency(adjacency: Mapping[Any, Any], directed: bool | None) -> GraphAdapter:
    """Wrap each vertex's neighbours. As in a matrix, an undirected edge may be listed twice."""
    listed: list[tuple[Any, ...]] = []
    has_tuples = any(isinstance(vertex, tuple) for vertex in adjacency)
    for vertex, neighbours in adjacency.items():
        if isinstance(neighbours, str | bytes) or not isinstance(neighbours, Iterable):
            cause = "is not a list or a dict of neighbours"
            raise InputError(f"the dict, at {vertex!r:.60}: {neighbours!r:.60} {cause}")
        for item in neighbours.items() if isinstance(neighbours, Mapping) else neighbours:
            has_data = _is_dict(neighbours) or (not has_tuples and _size(item) == 2)
            other, data = item if has_data else (item, None)
            if not _is_data(data):
                raise InputError(f"the dict, at {vertex!r:.60}: {data!r:.60} is not a weight")
            # A multigraph has a dict of attributes for each key.
            if data and isinstance(data, Mapping) and all(map(_is_dict, data.values())):
                listed += [(vertex, other, *keyed) for keyed in data.items()]
            else:
                listed.append((vertex, other, None, data))
    if _has_columns(adjacency, listed):
        raise InputError("this dict has columns, and no neighbours: pass pandas.DataFrame(dict)")
    if not directed:
        once, is_symmetric = _without_second_listings(listed)
        directed = directed is None and not is_symmetric
        listed = listed if directed else once
    return _with_data(listed, directed, any(edge[2] is not None for edge in listed), True)


def _has_columns(adjacency: Mapping[Any, Any], listed: list[tuple[Any, ...]]) -> bool:
    """Tell whether no key is a neighbour, and two keys are names such as ``src`` and ``dst``."""
    names = {key for key in adjacency if isinstance(key, str)}
    is_met = any(isinstance(edge[1], str) and edge[1] in names for edge in listed)
    return not is_met and named_endpoints(sorted(names)) is not None


def _without_second_listings(listed: list[tuple[Any, ...]]) -> tuple[list[tuple[Any, ...]], bool]:
    """Drop the edges that mirror an earlier one, and tell whether all but loops are mirrored."""
    ends = number_vertices([end for edge in listed for end in edge[:2]], "the dict")[1].tolist()
    unmatched, kept = Counter[tuple[Any, ...]](), []
    for (src, dst), edge in zip(ends, listed, strict=True):
        data = _comparable(edge[3])
        if unmatched[dst, src, data]:
            unmatched[dst, src, data] -= 1
        else:
            unmatched[src, dst, data] += src != dst
            kept.append(edge)
    return kept, not unmatched.total()


def _comparable(data: Any) -> Hashable:
    """Make a key of an edge's data. Any attribute may be the weight, and any may be unhashable."""
    if _is_dict(data):
        return frozenset((name, _comparable(value)) for name, value in data.items())
    return data if isinstance(data, Number) and not is_missing(data) else repr(data)


def _with_data(
    listed: list[Any], directed: bool | None, has_keys: bool, has_data: bool
) -> GraphAdapter:
    def attributes() -> Attributes:
        keys = [("key", column_of([edge[2] for edge in listed]))] if has_keys else []
        return keys + (payload_columns([edge[-1] for edge in listed]) if has_data else [])

    vertices, ends = number_vertices([end for edge in listed for end in edge[:2]], "the edges")
    return GraphAdapter(ends, vertices, directed, attributes, "the edges")


def _size(item: Any) -> int:
    return len(item) if isinstance(item, tuple | list) else 0


def _is_dict(value: Any) -> bool:
    return isinstance(value, Mapping)


def _is_data(value: Any) -> bool:
    return isinstance(value, Number | Mapping | None)
