"""Inputs that Spark stages as Parquet first: the common part, and files under ``--where``."""

import json
import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.columnar import OrcFile
from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile
from eulerstr_spark.readers.sources import open_staged
from eulerstr_spark.readers.sources.file_source import InputFiles
from eulerstr_spark.readers.sources.parts import Part, partition_columns
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.readers.sources.splits import Splits
from eulerstr_spark.runtime.cluster.catalog import quoted, row_sums
from eulerstr_spark.runtime.cluster.files import (
    paths_of,
    read_files,
    read_parquet,
    read_partitioned,
)
from eulerstr_spark.runtime.cluster.preflight import can_see
from eulerstr_spark.runtime.cluster.staging import new_shared_folder, stage
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.session import at_scope_end, current_spark
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.local import removed_afterwards
from eulerstr_spark.runtime.storage.location import is_hidden
from eulerstr_spark.runtime.storage.tables import part_files, write_in_parts, write_part

_COPY_BYTES = 32 << 20
_FOR_TEXT = ("header", "delimiter", "encoding", "node_label", "sheet", "layer")
_OF_THE_STAGED = ("weight_column", "listed_names", "expected_edges", "text_bytes", "weight_doubt")


class StagedSource(EdgeSource):
    """Edges that one query writes as Parquet, once they are needed."""

    def __init__(self, name: str, options: ReadOptions, work_dir: str | None) -> None:
        self._spark, self._options, self._work_dir = current_spark(), options, work_dir
        self._name = name

    @abstractmethod
    def _query(self, scratch: Location) -> DataFrame:
        """Return the rows in their order."""

    def __getattr__(self, name: str) -> object:
        if name not in ("schema", "directed", "notes"):
            raise AttributeError(name)
        return getattr(self._staged, name)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        self._staged.appends_indexes = self.appends_indexes
        return self._staged.batches(attributes)

    def edge_indexes(self, edges: np.ndarray) -> np.ndarray:
        return self._staged.edge_indexes(edges)

    def first_copy(self, edge_index: int) -> int:
        return self._staged.first_copy(edge_index)

    def counts(self) -> np.ndarray:
        return self._staged.counts()

    def splits(self) -> Splits | None:
        return self._staged.splits()

    @cached_property
    def _staged(self) -> EdgeSource:
        warehouse = jvm.setting(self._spark, "spark.sql.warehouse.dir")
        folder = new_shared_folder(self._spark, self._work_dir, warehouse)
        at_scope_end((stack := ExitStack()).close)
        stack.enter_context(removed_afterwards(folder))
        with jvm.label_jobs(self._spark, f"opening {self._name}"):
            rows = self._query(folder / "copy")
        self._folder, self._stored_schema = folder / "rows", rows.schema
        with bad_values_as_input_error(self._options):
            parts = stage(rows, self._folder)
        staged = open_staged(parts, self._name, replace(self._options, where=None))
        vars(self).update({name: getattr(staged, name) for name in _OF_THE_STAGED})
        return staged


class FilteredFiles(StagedSource):
    """The rows of some files for which a condition holds. Spark reads Parquet and ORC itself."""

    def __init__(
        self,
        name: str,
        parts: list[Part],
        options: ReadOptions,
        work_dir: str | None,
        memory_limit: int | None,
    ) -> None:
        super().__init__(name, options, work_dir)
        # The condition may need any column, and may leave out rows whose weights are no numbers.
        later: dict[str, Any] = dict.fromkeys(["columns", "weight", "reverse_weight"])
        self._input = InputFiles(parts, replace(options, **later), memory_limit)
        self.files = self._input.files

    def content_digest(self, pinned: bool) -> str | None:
        """Hash the selected rows too, if the files do not settle which those are."""
        if not (self.files and self._options.may_select_other_rows and self._staged):
            return None
        with jvm.label_jobs(self._spark, f"fingerprinting {self._name}"):
            rows = read_parquet(self._spark, self._folder, self._stored_schema)
            return f"{[(file.uri, file.known_stat()) for file in self.files]} {row_sums(rows)}"

    def _query(self, scratch: Location) -> DataFrame:
        session, input = session_for_conditions(self._spark), self._input
        files = [part.location for part in input.parts if part.location.data_bytes()]
        if format := self._format_for_spark(files):
            # Spark would take the folders 007 and 7 for one value.
            session.conf.set("spark.sql.sources.partitionColumnTypeInference.enabled", "false")
            top = files[0].parent
            for _ in input.parts[0].partitions:
                top = top.parent
            rows = read_partitioned(session, format, files, top if input.partitions else None)
            types = {name: _spark_type(values) for name, values in input.partitions.items()}
            rows = rows.withColumns({at: F.col(quoted(at)).cast(types[at]) for at in types})
        else:
            listed = input.as_source()
            copy = read_through(lambda: self._copy(listed, scratch))
            rows, (src, dst) = (
                read_files(session, "parquet", paths_of(copy)),
                listed.schema.names[:2],
            )
            settled: dict[str, Any] = dict.fromkeys(_FOR_TEXT)
            settled |= {"src": src, "dst": dst, "directed": listed.directed}
            self._options = replace(self._options, **settled)
        order = "_metadata.file_path", "_metadata.file_block_start", F.monotonically_increasing_id()
        rows = filtered(rows, self._options, self._name).withColumn("_order", F.struct(*order))
        return rows.orderBy("_order").drop("_order")

    def _format_for_spark(self, files: list[Location]) -> str | None:
        """Name the files' format, if Spark can read them where they are."""
        if not self.files or (found := self._input.find_first_rows()) is None:
            return None
        _, first, sample = found
        if not isinstance(first, ParquetFile | OrcFile) or first.text.is_temporary:
            return None
        if any(is_hidden(file.name) for file in files) or {"_metadata", "_order"} & {
            *sample.columns
        }:
            return None
        if files[0].is_mounted and not (jvm.is_local(self._spark) or can_see(self._spark, files)):
            return None
        return "orc" if isinstance(first, OrcFile) else "parquet"

    def _copy(self, listed: EdgeSource, folder: Location) -> list[Location]:
        """Write the edges with the input's order of columns, and with its ids."""
        names = [name for name in listed.listed_names if name in listed.schema.names]
        names += [name for name in listed.schema.names if name not in names]

        def as_listed(batch: pa.RecordBatch) -> pa.RecordBatch:
            for end in (0, 1) if self._options.bipartite else ():  # The sides get L and R later.
                batch = batch.set_column(
                    end, batch.field(end), pc.utf8_slice_codeunits(batch[end], 1)
                )
            return batch.select(names)

        folder.delete()
        if not (files := write_in_parts(map(as_listed, listed.batches()), folder, _COPY_BYTES)[0]):
            write_part(folder, 0, listed.schema.empty_table().select(names))
        return files or part_files(folder)


def _spark_type(partition: pa.Array) -> str:
    return {pa.int64(): "bigint", pa.date32(): "date"}.get(partition.type, "string")


def session_for_conditions(spark: SparkSession) -> SparkSession:
    """Copy the session. Without ANSI's rules, Spark would cut the text 5.5 to compare it with 5."""
    session = jvm.sibling_session(spark)
    session.conf.set("spark.sql.ansi.enabled", "true")
    session.conf.set("spark.sql.variable.substitute", "false")
    return session


def filtered(rows: DataFrame, options: ReadOptions, name: str) -> DataFrame:
    """Apply --where. The condition is parsed as one expression, so it can be no other statement."""
    if options.where is None:
        return rows
    try:
        return rows.where(F.expr(options.where))
    except (AnalysisException, ParseException) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{name}: --where {options.where!r}: {cause}") from error


@contextmanager
def bad_values_as_input_error(options: ReadOptions) -> Iterator[None]:
    """Blame the condition for a value that it cannot cast or divide by, since no retry helps."""
    try:
        yield
    except ResourceError as error:
        if options.where and re.search(r"\[(CAST_|DIVIDE_BY|ARITHMETIC_)", str(error.__cause__)):
            raise InputError(f"--where {options.where!r}: {error}") from error
        raise


def prune(parts: list[Part], options: ReadOptions) -> list[Part] | None:
    """Return the parts that --where selects, or None unless it needs only their partitions."""
    if not (partitions := partition_columns(parts)):
        return None
    spark = current_spark()
    with bad_values_as_input_error(options), jvm.label_jobs(spark, "choosing the partitions"):
        numbers = session_for_conditions(spark).range(0, len(parts), 1, 1).toDF("_part")
        columns = [
            F.from_json(F.lit(json.dumps(values.cast(pa.string()).to_pylist())), "array<string>")[
                F.col("_part").cast("int")
            ]
            .cast(_spark_type(values))
            .alias(name)
            for name, values in partitions.items()
        ]
        try:
            kept = filtered(numbers.select("_part", *columns), options, "")
        except InputError:
            return None
        return [parts[number] for number in sorted(row[0] for row in kept.collect())]
