"""The JSON objects that hold a table: pandas' orientations, and a list under some key."""

from collections.abc import Iterable
from typing import Any

from eulerstr_spark.readers.schema.names import named_endpoints

_MOST_NAMELESS_COLUMNS = 3


def as_table(document: dict[str, Any]) -> list[Any] | None:
    """Return a table's rows, or None for anything else, such as a map of neighbours."""
    values = list(document.values())
    if "columns" in document and are_all(document.get("data"), list):
        return _named(list(map(str, document["columns"])), document["data"])
    lists = [value for value in values if value and are_all(value, dict)]
    lists = [value for value in lists if has_named_ends(value[0]) or "schema" in document]
    if len(lists) == 1:
        return lists[0]
    if not values or any(not isinstance(value, type(values[0])) for value in values):
        return None
    if isinstance(values[0], list) and len({len(value) for value in values}) == 1:
        cells = {str(cell) for value in values for cell in value}
        are_names = has_named_ends(document) or (
            _count_from_0(document) and len(values[0]) > len(values)
        )
        is_table = len(values) > 1 and (
            cells.isdisjoint(document) or (are_names and not cells <= set(document))
        )
        return _named(list(document), zip(*values, strict=True)) if is_table else None
    if isinstance(values[0], dict) and all(value.keys() == values[0].keys() for value in values):
        return _from_objects(document)
    return None


def _from_objects(document: dict[str, dict[str, Any]]) -> list[Any] | None:
    """Return the rows of an object of objects, which may list either rows or columns."""
    outer, inner = list(document), list(next(iter(document.values())))
    cells = [cell for value in document.values() for cell in value.values()]
    if not inner or any(isinstance(cell, dict) for cell in cells):
        return None
    if set(inner) == set(outer):
        if _count_from_0(outer) and len(outer) <= _MOST_NAMELESS_COLUMNS:
            raise ValueError("a square that does not say which side holds the edges")
        return None
    by_column = [[document[name][index] for name in outer] for index in inner]
    by_row = [[row[name] for name in inner] for row in document.values()]
    outer_numbers, inner_numbers = ("".join(keys).isdigit() for keys in (outer, inner))
    fewer, more = sorted((len(outer), len(inner)))
    if has_named_ends(outer) or has_named_ends(inner):
        is_by_column = has_named_ends(outer)
    elif outer_numbers != inner_numbers:
        is_by_column = inner_numbers
    elif outer_numbers and fewer <= _MOST_NAMELESS_COLUMNS < more:
        is_by_column = len(outer) < len(inner)
    else:
        raise ValueError("a table that does not say which side holds the edges")
    return _named(outer, by_column) if is_by_column else _named(inner, by_row)


def _named(names: list[str], rows: Iterable[Iterable[Any]]) -> list[Any]:
    return [dict(zip(names, row, strict=True)) for row in rows]


def _count_from_0(keys: Iterable[str]) -> bool:
    return all(key == str(at) for at, key in enumerate(keys))


def has_named_ends(keys: Iterable[str]) -> bool:
    return named_endpoints(list(keys)) is not None


def are_all(items: Any, kind: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, kind) for item in items)
