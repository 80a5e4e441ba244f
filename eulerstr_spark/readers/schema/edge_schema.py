"""The schema of the edges: endpoints first, and types wide enough for all rows.

A column may say whether each edge is directed, as Gephi's ``Type`` does. An option may name a key
in a column of dicts, such as NetworkX's ``{'weight': 3}``.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from shlex import quote

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import (
    excerpt,
    first_true,
    joined,
    literal_pattern,
    matching,
    text_scalar,
)
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, flag
from eulerstr_spark.readers.schema.endpoints import Declarations, choose_endpoints
from eulerstr_spark.readers.schema.names import find_column, listed, plain, require_column
from eulerstr_spark.readers.schema.values import (
    WeightReader,
    canonical_integers,
    common_type,
    endpoint_ids,
)
from eulerstr_spark.readers.text.rows import MAX_COLUMNS, Columns, Notes, Rows

_NUMERIC_OPTIONS = ("weight", "reverse_weight")  # each names a column that is read as float64

MIXED = "directed and undirected edges are mixed: choose --directed or --undirected"
_DIRECTED, _UNDIRECTED = "(?i)^directed$", "(?i)^(undirected|mutual)$"

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_FLAT = rf"""{_STRING}|[^{{}}'"]"""
_SKIPPED = rf"(?:{_FLAT}|\{{(?:{_FLAT}|\{{(?:{_FLAT})*\}})*\}})"  # nested dicts have other keys
_VALUE = r"""(?:\w+\.\w+\()?(?P<value>'[^']*'|"[^"]*"|[^,})]*)"""  # also np.float64(1.5)


class EdgeSchema:
    """Checks rows, and widens its types to fit them. A column without values has the null type."""

    def __init__(self, endpoints: tuple[str, str], ids_are_text: bool, notes: Notes) -> None:
        self.endpoints, self._ids_are_text, self._notes = endpoints, ids_are_text, notes
        self.directed = self._has_sides = False
        self._types = dict.fromkeys(endpoints, pa.null())
        self._weight: str | None = None
        self._numbers: dict[str, WeightReader] = {}
        self._dicts: dict[str, str] = {}  # a key that an option names, and the column that has it
        self._type_column: TypeColumn | None = None
        self._carried: set[str] | None = None  # None stands for all columns.

    @classmethod
    def of_nothing(cls, options: ReadOptions, notes: Notes) -> EdgeSchema:
        notes.add("endpoints", "Endpoints: none, since every file is empty.")
        edges = cls(("src", "dst"), True, notes)
        edges.directed = bool(options.directed)
        return edges

    @classmethod
    def choose(
        cls, file: Declarations, sample: Rows, options: ReadOptions, notes: Notes
    ) -> EdgeSchema:
        endpoints = choose_endpoints(file, *_without_keys(sample, options), notes)
        edges = cls(endpoints, file.ids_are_text, notes)
        edges._choose_direction(file, sample, options)
        if options.bipartite or file.is_bipartite:
            edges._tell_sides_apart(file)
        for key in filter(None, (options.oneway, options.multiplicity)):
            if column := column_with_key(sample.columns, key):
                edges._dicts[key] = column
        for option in _NUMERIC_OPTIONS:
            if (choice := getattr(options, option)) is not None:
                name = edges._numeric_column(choice, flag(option), sample)
                doubts_points = not file.points_are_decimal and name not in edges._dicts
                edges._numbers[name] = WeightReader(name, notes, options.decimal, doubts_points)
                edges._weight = name if option == "weight" else edges._weight
        if options.columns is not None:
            names = list(sample.columns)
            for choice in options.columns:
                require_column(choice, "--columns", names, sample.label)
            found = (find_column(choice, names) for choice in options.carried)
            edges._carried = {names[at] for at in found if at is not None} | edges._dicts.keys()
        edges.admit(sample)
        return edges

    def wanted(self, attributes: bool) -> list[str] | None:
        """List the columns that a reader must give, or return None for all."""
        if not attributes or self._carried is None:
            return None if attributes else list(self.endpoints)
        others = {*self._carried, *self._dicts.values()}
        others |= {self._type_column.name} if self._type_column else set()
        return [*self.endpoints, *sorted(others - set(self.endpoints))]

    def _choose_direction(self, file: Declarations, sample: Rows, options: ReadOptions) -> None:
        self.directed = bool(file.directed if options.directed is None else options.directed)
        is_settled = options.directed is not None or options.symmetric or file.directed is not None
        if not is_settled and file.named and (column := TypeColumn.find(sample)):
            self._type_column, self.directed = column, column.directed
            if column.directed:
                self._notes.add(
                    "direction", f"The column {column.name!r} makes the graph directed."
                )
        if not (is_settled or self.directed or options.oneway):
            _refuse_directed_column(sample)

    def _tell_sides_apart(self, file: Declarations) -> None:
        if file.directed is False and not file.is_bipartite:
            raise InputError(
                f"{file.label}: --bipartite needs each kind of vertex at its own end of the edges, "
                "and this undirected graph may list them either way round"
            )
        self._has_sides = True
        self._notes.add("bipartite", "The ids of the two sides get the prefixes L and R.")

    def _numeric_column(self, choice: str, option: str, sample: Rows) -> str:
        names = list(sample.columns)
        if find_column(choice, names) is None and (
            column := column_with_key(sample.columns, choice)
        ):
            self._dicts[choice] = column
            return choice
        name = names[require_column(choice, option, names, sample.label)]
        if name in self.endpoints:
            raise InputError(f"{sample.label}: {option} names the endpoint column {name!r}")
        return name

    @property
    def schema(self) -> pa.Schema:
        unknown = dict.fromkeys(self.endpoints, pa.int64())
        return pa.schema(
            (name, unknown.get(name, pa.string()) if kind == pa.null() else kind)
            for name, kind in self._types.items()
        )

    @property
    def weight_column(self) -> int | None:
        return list(self._types).index(self._weight) if self._weight else None

    def admit(self, rows: Rows, attributes: bool = True) -> tuple[Columns, str | None]:
        """Check rows and widen the schema. Return their columns, and why it changed, if so."""
        rows, before = self._with_known_names(rows), self.schema
        columns = self._ids(rows)
        if self._type_column:
            self._type_column.require_one_kind(rows)
        if attributes:
            rows = self._with_dict_values(rows)
            carried = rows.columns if self._carried is None else self._carried
            others = (name for name in rows.columns if name in carried and name not in columns)
            columns |= {name: rows.columns[name] for name in others}
            columns |= {name: read(rows) for name, read in self._numbers.items()}
        if len(self._types.keys() | columns) > MAX_COLUMNS:
            raise InputError(f"{rows.label}: more than the limit of {MAX_COLUMNS:,} columns")
        for name, values in columns.items():
            known = self._types.get(name, pa.null())
            kind = common_type(known, values.type)
            if kind is None:
                cause = f"the column {name!r} has the type {values.type}, and earlier {known}"
                raise InputError(f"{rows.label}: {cause}")
            self._types[name] = kind
        id_type = common_type(*(self._types[name] for name in self.endpoints))
        self._types |= dict.fromkeys(self.endpoints, id_type)
        if self.schema == before:
            return columns, None
        known_fields = set(before)
        field = next(field for field in self.schema if field not in known_fields)
        return (
            columns,
            f"{rows.label}: later rows need a column {field.name!r} of type {field.type}",
        )

    def conform(self, rows: Rows, columns: Columns, attributes: bool) -> pa.RecordBatch:
        """Cast the columns that ``admit`` returned to a batch of the schema."""
        fields, arrays = list(self.schema)[: None if attributes else 2], []
        for field in fields:
            values = columns.get(field.name)
            if values is None:
                values = pa.nulls(len(rows), field.type)
            try:
                arrays.append(values if values.type == field.type else values.cast(field.type))
            except pa.ArrowException as error:
                cause = f"the column {field.name!r} does not fit the type {field.type}: {error}"
                raise InputError(f"{rows.label}: {cause}") from error
        return pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))

    def _with_dict_values(self, rows: Rows) -> Rows:
        added = {
            key: values_of_key(rows.columns[column], key)
            for key, column in self._dicts.items()
            if column in rows.columns and key not in rows.columns
        }
        return replace(rows, columns=rows.columns | added)

    def _with_known_names(self, rows: Rows) -> Rows:
        """Spell the columns' names as earlier parts did, whose letter case may differ."""
        absent = {name.casefold(): name for name in self._types if name not in rows.columns}
        columns = {
            name if name in self._types else absent.pop(name.casefold(), name): values
            for name, values in rows.columns.items()
        }
        for name in self.endpoints:
            if name not in columns:
                place = rows.place(0) if len(rows) else rows.label
                raise InputError(f"{place}: no column {name!r}; it has {listed(list(columns))}")
        return Rows(columns, rows.label, rows.numbers, rows.unit)

    def _ids(self, rows: Rows) -> Columns:
        ids = {name: endpoint_ids(rows, name) for name in self.endpoints}
        if self._has_sides:
            ids = {name: _prefixed(side, ids[name]) for side, name in zip("LR", ids, strict=True)}
        elif self._ids_are_text and self._types[self.endpoints[0]] != pa.string():
            for name, values in ids.items():
                if values.type == pa.string():
                    integers = canonical_integers(values)
                    ids[name] = values if integers is None else integers
            self._note_text_among_numbers(rows, list(ids.values()))
        for values in ids.values() if self._ids_are_text else ():
            if values.type == pa.string() and len(values) and b"\x1b[" in bytes(joined(values)):
                cause = "an id holds a terminal's colour codes: save the file without colours"
                raise rows.error(int(matching(values, "\x1b").argmax()), cause)
        return ids

    def _note_text_among_numbers(self, rows: Rows, ids: list[pa.Array]) -> None:
        """Note an id such as ``Total`` or ``7.0``, which turns all other ids into text."""
        texts = [values for values in ids if values.type == pa.string()]
        had_numbers = len(texts) < 2 or self._types[self.endpoints[0]] != pa.null()
        for values in texts:
            row = first_true(~matching(values, "^(0|-?[1-9][0-9]{0,18})$"))
            if row is not None and (had_numbers or matching(values, r"^-?\d+(\.0+)?$").any()):
                text = values[row].as_py()
                example = f"{excerpt(text)} at {rows.place(row)}"
                if re.match(r"\d+\s+#\s", text):
                    cause = f"the id {excerpt(text)} seems to end in a comment"
                    raise rows.error(row, f"{cause}: put that on a line of its own")
                # R writes 1e+05, but only where that loses no digit.
                if re.fullmatch(r"\d([.,]\d+)?E\+\d\d", text):
                    cause = f"a spreadsheet may have rounded the id {excerpt(text)}"
                    raise rows.error(row, f"{cause}: save the ids with all their digits")
                self._notes.add("ids", f"Ids are compared as text, because of {example}.")


def _without_keys(sample: Rows, options: ReadOptions) -> tuple[Rows, ReadOptions]:
    """Leave out the columns of --group-by, which cannot be endpoints."""
    if not options.group_by:
        return sample, options
    names = list(sample.columns)

    def named(choice: str | None, option: str) -> str | None:
        return choice and names[require_column(choice, option, names, sample.label)]

    src, dst = named(options.src, "--src"), named(options.dst, "--dst")
    keys = {named(one, "--group-by") for one in options.group_by} - {src, dst}
    others = {name: values for name, values in sample.columns.items() if name not in keys}
    return replace(sample, columns=others), replace(options, src=src, dst=dst)


def _prefixed(prefix: str, ids: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(text_scalar(prefix), ids.cast(pa.string()), text_scalar(""))


def _refuse_directed_column(sample: Rows) -> None:
    """Refuse a column that calls edges directed, in a graph that would be read as undirected."""
    for name, values in sample.columns.items():
        if plain(name) not in ("directed", "isdirected") or pa.types.is_nested(values.type):
            continue
        from eulerstr_spark.readers.schema.road_rules import required_edges

        is_true = required_edges(values, ())
        if is_true.any():
            advice = "--directed obeys it"
            if not is_true.all():  # --directed would take one way from the others
                advice = f"--mode postman --oneway {quote(name)} obeys it edge by edge"
            cause = f"the column {name!r} calls edges directed"
            raise InputError(f"{sample.label}: {cause}: {advice}, and --undirected ignores it")


@dataclass(frozen=True)
class TypeColumn:
    name: str
    directed: bool

    @classmethod
    def find(cls, sample: Rows) -> TypeColumn | None:
        for name, values in sample.columns.items():
            if name.casefold() == "type" and values.type == pa.string():
                directed, undirected = matching(values, _DIRECTED), matching(values, _UNDIRECTED)
                known = directed | undirected
                if known.any() and not (~known & matching(values, ".")).any():
                    return cls(name, bool(directed[known][0]))
        return None

    def require_one_kind(self, rows: Rows) -> None:
        values = rows.columns.get(self.name)
        if values is not None and values.type == pa.string():
            row = first_true(matching(values, _UNDIRECTED if self.directed else _DIRECTED))
            if row is not None:
                raise rows.error(row, f"in the column {self.name!r}, {MIXED}")


def column_with_key(columns: Columns, key: str) -> str | None:
    """Find a column of dicts of which some have this key."""
    for name, values in columns.items():
        is_dicts = values.type == pa.string() and matching(values[:100], r"^\{.*\}$").any()
        if is_dicts and matching(values, _pattern(key)).any():
            return name
    return None


def values_of_key(dicts: pa.Array, key: str) -> pa.Array:
    """Extract a key's values as text, with null where a dict has none."""
    found = pc.extract_regex(dicts.cast(pa.string()), _pattern(key)).flatten()[0]
    is_null = pc.match_substring_regex(found, "^(None|null)$")
    return pc.if_else(is_null, text_scalar(None), pc.ascii_trim(found, "'\" "))


def _pattern(key: str) -> str:
    return rf"""^\{{{_SKIPPED}*?['"]{literal_pattern(key)}['"]: *{_VALUE}"""
