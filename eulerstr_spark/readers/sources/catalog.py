"""A table of Spark's catalog."""

from contextlib import suppress
from functools import cache
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, DataType, DateType, MapType, StructType, TimestampType

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.schema.names import find_column, named_endpoints, plain
from eulerstr_spark.readers.sources.by_spark import (
    StagedSource,
    bad_values_as_input_error,
    filtered,
    session_for_conditions,
)
from eulerstr_spark.runtime.cluster.catalog import last_commit, open_table, quoted
from eulerstr_spark.runtime.cluster.files import read_parquet
from eulerstr_spark.runtime.cluster.staging import without_void
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import Location, locate

_DIRECTIONS = ("type", "directed", "isdirected")  # Such a column may say that edges are directed.
_LOSSLESS_JSON = {
    "ignoreNullFields": "false",
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}


class TableSource(StagedSource):
    """A table is staged as Parquet by one query, so that it is read as one snapshot.

    A table has no order of its own. Sorting by a hash of the row gives one that is the same on
    every cluster and in every session, so that ``edge_index`` can be verified.
    """

    def __init__(self, name: str, options: ReadOptions, work_dir: str | None) -> None:
        super().__init__(name, options, work_dir)
        self._is_view, self._sampled = False, 0
        with jvm.label_jobs(self._spark, f"opening the table {name}"):
            table = self._open()
            with suppress(AnalysisException):  # delta.`path` is in no catalog.
                kind = self._spark.catalog.getTable(name).tableType
                self._is_view = kind in ("VIEW", "TEMPORARY")
            stored = [] if self._is_view else sorted(map(unquote, table.inputFiles()))
        folder_at = cache(locate)
        self.files = [folder_at(at) / file for at, _, file in (x.rpartition("/") for x in stored)]

    def content_digest(self, pinned: bool) -> str | None:
        """Hash the table's rows. Return None for a view, which may differ each time it is read."""
        if self._is_view:
            return None
        staged, label = pinned and self._staged, f"fingerprinting the table {self._name}"
        with bad_values_as_input_error(self._options), jvm.label_jobs(self._spark, label):
            if staged:
                table = read_parquet(self._spark, self._folder, self._stored_schema)
            else:
                table = self._open()
            return f"{table.schema.simpleString()} {_sums(table, _row_text(table))}"

    def former_version(self) -> tuple[list[Location], str | None]:
        if self._is_view:
            return [], None
        with jvm.label_jobs(self._spark, f"fingerprinting the table {self._name}"):
            table = self._open()
            return [], f"{table.schema.json()} {_sums(table, _as_json(table, _LOSSLESS_JSON))}"

    def expect_sampling(self, edges: int) -> None:
        self._sampled = edges
        with bad_values_as_input_error(self._options), jvm.label_jobs(self._spark, "counting"):
            rows = self._open().count()
        self.schema, self.expected_edges = self._staged.schema, rows

    def snapshot(self) -> str | None:
        """Name the table's last commit, with all else that decides which rows are read."""
        if self._is_view or self._options.may_select_other_rows:
            return None
        with jvm.label_jobs(self._spark, f"opening the table {self._name}"):
            if (commit := last_commit(jvm.sibling_session(self._spark), self._name)) is None:
                return None
            zone = jvm.setting(self._spark, "spark.sql.session.timeZone")
            return f"{commit} {zone} {self._open().schema.simpleString()}"

    def _open(self) -> DataFrame:
        """Open the table in a new session, since the caller's remembers its former files."""
        copied = jvm.sibling_session if self._options.where is None else session_for_conditions
        table = filtered(open_table(copied(self._spark), self._name), self._options, self._name)
        if (names := _needed_columns(table.columns, self._options)) != table.columns:
            table = table.select([*map(quoted, names)])
        return without_void(table)

    def _query(self, scratch: Location) -> DataFrame:
        table = self._open()
        if self._sampled:
            return table.limit(self._sampled)
        if self.has_former_order:  # The session's time zone shapes this one.
            texts = [_as_json(table, {}), _as_json(table, _LOSSLESS_JSON)]
        else:
            texts = [_row_text(table)]
        return table.orderBy(F.xxhash64(texts[0]), *texts)


def _needed_columns(names: list[str], options: ReadOptions) -> list[str]:
    """List the columns to read. Unless the options' names settle that, those are all."""
    if options.columns is None:
        return names
    ends = [options.src, options.dst]
    if None in ends:
        ends += [names[at] for at in named_endpoints(names) or ()] or [""]
    choices = [choice for choice in (*ends, *options.carried) if choice is not None]
    found = {find_column(choice, names) for choice in choices}
    if None in found or any(choice.isdecimal() for choice in choices):
        return names
    return [name for at, name in enumerate(names) if at in found or plain(name) in _DIRECTIONS]


def _sums(table: DataFrame, row: Column) -> list[str]:
    """Hash the rows themselves, since the files that Spark names are only its best effort."""
    hashes = (F.xxhash64(F.lit(seed), row).cast("decimal(38,0)") for seed in (1, 2))
    (sums,) = table.agg(F.count(F.lit(1)), *map(F.sum, hashes)).collect()
    return [str(value) for value in sums]


def _row_text(table: DataFrame) -> Column:
    """Spell each row in a way that no setting of the session changes."""
    columns = [
        _plain(F.col(quoted(field.name)), field.dataType).alias(field.name)
        for field in table.schema
    ]
    return F.to_json(F.struct(*columns), _LOSSLESS_JSON)


def _plain(value: Column, kind: DataType) -> Column:
    """Turn times into numbers, since no option of JSON's overrides the session's calendar.

    A map becomes its entries, since JSON spells a binary key by its address in memory.
    """
    if isinstance(kind, TimestampType):
        return F.unix_micros(value)
    if isinstance(kind, DateType):
        return F.unix_date(value)
    if isinstance(kind, MapType):
        entry = StructType().add("key", kind.keyType).add("value", kind.valueType)
        return _plain(F.map_entries(value), ArrayType(entry))
    if isinstance(kind, ArrayType):
        return F.transform(value, lambda item: _plain(item, kind.elementType))
    if isinstance(kind, StructType):
        fields = [_plain(value[field.name], field.dataType).alias(field.name) for field in kind]
        return F.when(value.isNotNull(), F.struct(*fields))
    return value


def _as_json(table: DataFrame, options: dict[str, str]) -> Column:
    return F.to_json(F.struct(*(table[at] for at in range(len(table.columns)))), options)
