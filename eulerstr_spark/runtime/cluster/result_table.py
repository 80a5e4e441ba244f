"""A table of the catalog, or one partition of it, that holds a result.

Its report is a file in the table's folder, under ``_eulerstr``. No format commits such a file with
the rows. So the report has a checksum of its rows, and counts only while the table has those.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, unquote

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.runtime.cluster.catalog import details, in_sql, open_table, quoted, row_sums
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import Location, locate

_WITH_COMMITS = ("delta", "iceberg")
_INTEGERS = ("tinyint", "smallint", "int", "bigint")


class TableTarget:
    def __init__(self, spark: SparkSession, name: str, partition: str | None) -> None:
        if in_sql(name) is None:
            raise InputError(f"{name!r} is not the name of a table, such as warehouse.tours")
        self._column, has_value, self._value = (partition or "").partition("=")
        if partition is not None and not (self._column and has_value and self._value):
            raise InputError(f"--output-partition must be C=V, not {partition!r}")
        self._spark, self._table, self._partition = spark, name, partition
        self.name = name if partition is None else f"{name} ({partition})"

    def beside(self, suffix: str) -> Location | None:
        """Name a file that goes with the result. Returns None if there is no such table."""
        with self.session("opening") as session:
            folder = table_folder(session, self._table)
        stem = quote(self._partition or "table", safe="=")
        return folder and folder / "_eulerstr" / f"{stem}.{suffix}"

    def rows(self, session: SparkSession) -> DataFrame:
        table = open_table(session, self._table)
        return table if self._partition is None else table.where(self._is_ours(table))

    def checksum(self) -> list[str] | None:
        """Return the checksum of the rows that are there, or None if there are none."""
        with self.session("reading") as session:
            return self.checksum_of(self.rows(session)) if details(session, self._table) else None

    def checksum_of(self, steps: DataFrame) -> list[str] | None:
        count, total = row_sums(steps.drop(self._column) if self._partition else steps)
        return None if count == "0" else [count, total]

    def replace(self, steps: DataFrame, provider: str | None, overwrite: bool) -> None:
        """Put these steps in the place of the result, in one commit if the format has commits.

        With ``overwrite``, a whole table that has other columns is made anew.
        """
        session, name = steps.sparkSession, self._table
        found = details(session, name)
        table, kind = session.table(name) if found else None, found.get("Provider", "").lower()
        steps = self._with_partition(steps, table)
        if table is None:
            writer = steps.writeTo(name).using(provider or "parquet")
            column = [F.col(quoted(self._column))] if self._partition else []
            (writer.partitionedBy(*column) if column else writer).create()
        elif not _can_hold(table, steps):
            if self._partition or not overwrite:
                cure = "" if self._partition else ": add --overwrite to make it anew"
                columns = f"the columns {table.dtypes}, and the result {steps.dtypes}"
                raise InputError(f"{name} has {columns}{cure}")
            if kind in _WITH_COMMITS:
                steps.writeTo(name).using(kind).replace()
            else:
                steps.write.format(kind).mode("overwrite").saveAsTable(name)
        elif kind in _WITH_COMMITS:
            steps.writeTo(name).overwrite(self._is_ours(table) if self._partition else F.lit(True))
        else:
            self._insert_over(steps, table)

    @contextmanager
    def session(self, action: str) -> Iterator[SparkSession]:
        """Give a new session, since the caller's remembers a table's former files."""
        with jvm.label_jobs(self._spark, f"{action} the table {self.name}"):
            try:
                yield jvm.sibling_session(self._spark)
            except AnalysisException as error:
                if "Exception: " in str(error):  # It only wraps another failure, as Hive's does.
                    raise
                raise InputError(f"{self.name}: {str(error).strip().splitlines()[0]}") from error

    def _is_ours(self, table: DataFrame) -> Column:
        """Compare with the value as one of the column's type, so that Spark prunes partitions."""
        return F.col(quoted(self._column)) == self._typed_value(table)

    def _typed_value(self, table: DataFrame) -> Column:
        kind = table.select(quoted(self._column)).schema[0].dataType
        given = table.sparkSession.range(1).select(F.lit(self._value).alias("value"))
        if given.selectExpr(f"try_cast(value as {kind.simpleString()}) is null").collect()[0][0]:
            raise InputError(f"--output-partition: {self._value!r} is no {kind.simpleString()}")
        return F.lit(self._value).cast(kind)

    def _with_partition(self, steps: DataFrame, table: DataFrame | None) -> DataFrame:
        if self._partition is None:
            return steps
        if self._column.lower() in map(str.lower, steps.columns):
            if not steps.where(~self._is_ours(steps).eqNullSafe(True)).isEmpty():
                raise InputError(f"--output-partition: not all the edges have {self._partition!r}")
            if table is None:
                return steps
        value = F.lit(self._value) if table is None else self._typed_value(table)
        return steps.withColumn(self._column, value)

    def _insert_over(self, steps: DataFrame, table: DataFrame) -> None:
        """Overwrite a table without commits. Spark would take its columns by their position."""
        session = steps.sparkSession
        if self._partition is not None:
            columns = session.catalog.listColumns(self._table)
            if [one.name.lower() for one in columns if one.isPartition] != [self._column.lower()]:
                raise InputError(f"{self._table} is not partitioned by {self._column!r} alone")
            if steps.isEmpty():
                raise InputError(f"{self.name}: an empty result needs Delta or Iceberg")
        mode = "static" if self._partition is None else "dynamic"
        session.conf.set("spark.sql.sources.partitionOverwriteMode", mode)
        in_order = steps.select([*map(quoted, table.columns)])
        in_order.write.option("partitionOverwriteMode", mode).insertInto(
            self._table, overwrite=True
        )


def _can_hold(table: DataFrame, steps: DataFrame) -> bool:
    """Tell whether the table has just these columns, in types that keep every value."""
    theirs, ours = ({name.lower(): kind for name, kind in one.dtypes} for one in (table, steps))
    wider = {kind: _INTEGERS[at:] for at, kind in enumerate(_INTEGERS)}
    is_kept = (theirs[name] in wider.get(kind, [kind]) for name, kind in ours.items())
    return theirs.keys() == ours.keys() and all(is_kept)


def table_folder(spark: SparkSession, name: str) -> Location | None:
    found = details(spark, name)
    if found and ("Location" not in found or found.get("Type") == "VIEW"):
        raise InputError(f"{name} is a view, or a table without a folder: it cannot hold a result")
    if found.get("Provider", "").lower() == "hudi":  # It adds columns, and cannot be made anew.
        raise InputError(f"{name} is a Hudi table: write the result to Parquet, Delta or Iceberg")
    return locate(unquote(found["Location"])) if found else None
