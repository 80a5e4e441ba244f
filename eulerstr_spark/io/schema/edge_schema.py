"""From a file's columns to the source's: endpoints first, and types wide enough for all rows."""

from __future__ import annotations

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import excerpt, first_true, matching
from eulerstr_spark.io.formats.edge_file import Columns, EdgeFile, Rows
from eulerstr_spark.io.schema.endpoints import (
    choose_endpoints,
    has_leading_index,
    listed,
    named_endpoints,
    require_column,
)
from eulerstr_spark.io.schema.values import (
    WeightReader,
    canonical_integers,
    common_type,
    endpoint_ids,
)
from eulerstr_spark.io.text.notes import Notes

SAMPLE_ROWS = 200


class EdgeSchema:
    """Types only ever widen. A column that has had no value yet has the null type."""

    def __init__(
        self, endpoints: tuple[str, str], weight: str | None, ids_are_text: bool, notes: Notes
    ) -> None:
        self.endpoints, self._ids_are_text, self._notes = endpoints, ids_are_text, notes
        self._weights = WeightReader(weight, notes) if weight else None
        self._types = dict.fromkeys(endpoints, pa.null())

    @classmethod
    def of_nothing(cls, notes: Notes) -> EdgeSchema:
        notes.add("endpoints", "Endpoints: none, since every file is empty.")
        return cls(("src", "dst"), None, True, notes)

    @classmethod
    def choose(cls, file: EdgeFile, sample: Rows, options: ReadOptions, notes: Notes) -> EdgeSchema:
        names = list(sample.columns)
        usual, reason = _usual_endpoints(file, sample)
        src, dst = endpoints = choose_endpoints(names, usual, options, file.label)
        shown = [repr(name) if file.named else names.index(name) + 1 for name in endpoints]
        reason = "" if options.src and options.dst else reason
        notes.add("endpoints", f"Endpoints: columns {shown[0]} and {shown[1]}{reason}.")
        weight = None
        if options.weight is not None:
            weight = names[require_column(options.weight, "--weight", names, file.label)]
            if weight in (src, dst):
                raise InputError(f"{file.label}: --weight names the endpoint column {weight!r}")
        edges = cls(endpoints, weight, file.ids_are_text, notes)
        edges.admit(sample)
        return edges

    @property
    def schema(self) -> pa.Schema:
        unknown = dict.fromkeys(self.endpoints, pa.int64())
        return pa.schema(
            (name, unknown.get(name, pa.string()) if kind == pa.null() else kind)
            for name, kind in self._types.items()
        )

    @property
    def weight_column(self) -> int | None:
        return list(self._types).index(self._weights.name) if self._weights else None

    def admit(self, rows: Rows, attributes: bool = True) -> tuple[Columns, str | None]:
        """Check rows and make room for them. Returns their columns, and why the schema changed."""
        rows, before = self._with_known_names(rows), self.schema
        columns = self._ids(rows)
        if attributes:
            columns |= {name: item for name, item in rows.columns.items() if name not in columns}
            if self._weights:
                columns[self._weights.name] = self._weights(rows)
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
        field = next(field for field in self.schema if field not in list(before))
        return (
            columns,
            f"{rows.label}: later rows need a column {field.name!r} of type {field.type}",
        )

    def conform(self, rows: Rows, columns: Columns, attributes: bool) -> pa.RecordBatch:
        """Admitted columns as a batch of the schema."""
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

    def _with_known_names(self, rows: Rows) -> Rows:
        """Parts may spell a name in different letter cases."""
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
        if self._ids_are_text and self._types[self.endpoints[0]] != pa.string():
            for name, values in ids.items():
                if values.type == pa.string():
                    integers = canonical_integers(values)
                    ids[name] = values if integers is None else integers
            self._note_text_among_numbers(rows, list(ids.values()))
        return ids

    def _note_text_among_numbers(self, rows: Rows, ids: list[pa.Array]) -> None:
        """A totals row, or an id that a spreadsheet wrote as 7.0, should not go unseen."""
        texts = [values for values in ids if values.type == pa.string()]
        had_numbers = len(texts) < 2 or self._types[self.endpoints[0]] != pa.null()
        for values in texts:
            row = first_true(~matching(values, "^(0|-?[1-9][0-9]{0,18})$"))
            if row is not None and (had_numbers or matching(values, r"^-?\d+(\.0+)?$").any()):
                example = f"{excerpt(values[row].as_py())} at {rows.place(row)}"
                self._notes.add("ids", f"Ids are compared as text, because of {example}.")


def _usual_endpoints(file: EdgeFile, sample: Rows) -> tuple[tuple[int, int], str]:
    """The endpoints' positions unless the options say otherwise, and any doubt about them."""
    names = list(sample.columns)
    if file.endpoints:
        return (0, 1), ""
    if pair := file.named and named_endpoints(names):
        return pair, ""
    leading = list(sample.columns.values())[:3]
    cells = [[str(value) for value in column[:SAMPLE_ROWS].to_pylist()] for column in leading]
    if has_leading_index(names if file.named else None, cells):
        return (1, 2), ", after what seems to be an index (--src and --dst choose others)"
    return (0, 1), ", the first two (--src and --dst choose others)" if len(names) > 2 else ""
