"""A table of Spark's catalog."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, DataType, DateType, MapType, StructType, TimestampType

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_staged
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.sources.splits import Splits
from eulerstr_spark.runtime.cluster.files import read_parquet
from eulerstr_spark.runtime.cluster.staging import new_shared_folder, stage, without_void
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.session import at_scope_end, current_spark
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.local import removed_afterwards

_NO_SUCH_TABLE = ("NOT_FOUND", "REQUIRES_SINGLE_PART_NAMESPACE", "UNSUPPORTED_DATASOURCE")
_LOSSLESS_JSON = {
    "ignoreNullFields": "false",
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}


class TableSource(EdgeSource):
    """A table is staged as Parquet by one query, so that it is read as one snapshot.

    A table has no order of its own. Sorting by a hash of the row gives one that is the same on
    every cluster and in every session, so that ``edge_index`` can be verified.
    """

    def __init__(self, name: str, options: ReadOptions, work_dir: str | None) -> None:
        self._spark, self._options, self._work_dir = current_spark(), options, work_dir
        self._name, self._is_view = name, False
        with jvm.label_jobs(self._spark, f"opening the table {name}"):
            table = self._open()
            with suppress(AnalysisException):  # delta.`path` is in no catalog.
                kind = self._spark.catalog.getTable(name).tableType
                self._is_view = kind in ("VIEW", "TEMPORARY")
            stored = [] if self._is_view else sorted(map(unquote, table.inputFiles()))
        folder_at = cache(locate)
        self.files = [folder_at(at) / file for at, _, file in (x.rpartition("/") for x in stored)]
        self._staged: EdgeSource | None = None

    def __getattr__(self, name: str) -> object:
        if name not in ("schema", "directed", "notes"):
            raise AttributeError(name)
        return getattr(self._source(), name)

    def content_digest(self, pinned: bool) -> str | None:
        """Hash the table's rows. Return None for a view, which may differ each time it is read."""
        if self._is_view:
            return None
        if pinned:
            self._source()
        with jvm.label_jobs(self._spark, f"fingerprinting the table {self._name}"):
            if pinned:
                table = read_parquet(self._spark, self._snapshot, self._stored_schema)
            else:
                table = self._open()
            return f"{table.schema.simpleString()} {_sums(table, _row_text(table))}"

    def former_version(self) -> tuple[list[Location], str | None]:
        if self._is_view:
            return [], None
        with jvm.label_jobs(self._spark, f"fingerprinting the table {self._name}"):
            table = self._open()
            return [], f"{table.schema.json()} {_sums(table, _as_json(table, _LOSSLESS_JSON))}"

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        self._source().appends_indexes = self.appends_indexes
        return self._source().batches(attributes)

    def edge_indexes(self, edges: np.ndarray) -> np.ndarray:
        return self._source().edge_indexes(edges)

    def first_copy(self, edge_index: int) -> int:
        return self._source().first_copy(edge_index)

    def counts(self) -> np.ndarray:
        return self._source().counts()

    def splits(self) -> Splits | None:
        return self._source().splits()

    def _open(self) -> DataFrame:
        """Open the table in a new session, since the caller's remembers its former files."""
        try:
            return without_void(jvm.sibling_session(self._spark).table(self._name))
        except AnalysisException as error:
            cause = str(error).strip().partition("\n")[0]
            if isinstance(error, ParseException) or any(sign in cause for sign in _NO_SUCH_TABLE):
                raise InputError(f"{self._name}: {cause}") from error
            raise  # such as a metastore that cannot be reached

    def _source(self) -> EdgeSource:
        if self._staged is None:
            warehouse = jvm.setting(self._spark, "spark.sql.warehouse.dir")
            folder = new_shared_folder(self._spark, self._work_dir, warehouse)
            at_scope_end((stack := ExitStack()).close)
            stack.enter_context(removed_afterwards(folder))
            with jvm.label_jobs(self._spark, f"opening the table {self._name}"):
                table = self._open()
                if self.has_former_order:  # The session's time zone shapes this one.
                    texts = [_as_json(table, {}), _as_json(table, _LOSSLESS_JSON)]
                else:
                    texts = [_row_text(table)]
                ordered = table.orderBy(F.xxhash64(texts[0]), *texts)
            self._snapshot, self._stored_schema = folder / "table", table.schema
            self._staged = open_staged(stage(ordered, self._snapshot), self._name, self._options)
            self.weight_column = self._staged.weight_column
            self.listed_names = self._staged.listed_names
            self.expected_edges = self._staged.expected_edges
            self.text_bytes = self._staged.text_bytes
        return self._staged


def _sums(table: DataFrame, row: Column) -> list[str]:
    """Hash the rows themselves, since the files that Spark names are only its best effort."""
    hashes = (F.xxhash64(F.lit(seed), row).cast("decimal(38,0)") for seed in (1, 2))
    (sums,) = table.agg(F.count(F.lit(1)), *map(F.sum, hashes)).collect()
    return [str(value) for value in sums]


def _row_text(table: DataFrame) -> Column:
    """Spell each row in a way that no setting of the session changes."""
    columns = [
        _plain(F.col(f"`{field.name.replace('`', '``')}`"), field.dataType).alias(field.name)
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
