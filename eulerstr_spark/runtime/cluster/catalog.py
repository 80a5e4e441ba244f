"""What Spark's catalog says of a table. A user's name reaches SQL only in backticks."""

import re
from contextlib import suppress

from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from eulerstr_spark.core.errors import InputError

_NO_SUCH_TABLE = ("NOT_FOUND", "REQUIRES_SINGLE_PART_NAMESPACE", "UNSUPPORTED_DATASOURCE")
_PART = r"\w+|`(?:[^`]|``)+`"


def quoted(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def in_sql(table: str) -> str | None:
    """Quote each part of a table's name. Returns None for anything but such a name."""
    if "${" in table or not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", table):
        return None
    return ".".join(part if part[0] == "`" else quoted(part) for part in re.findall(_PART, table))


def open_table(spark: SparkSession, name: str) -> DataFrame:
    try:
        return spark.table(name)
    except AnalysisException as error:
        cause = str(error).strip().partition("\n")[0]
        if isinstance(error, ParseException) or any(sign in cause for sign in _NO_SUCH_TABLE):
            raise InputError(f"{name}: {cause}") from error
        raise  # such as a metastore that cannot be reached


def details(spark: SparkSession, name: str) -> dict[str, str]:
    """Return a table's ``Provider``, ``Location`` and the like, or nothing if it is not there."""
    if (table := in_sql(name)) is None or not spark.catalog.tableExists(name):
        return {}
    rows = spark.sql(f"DESCRIBE TABLE EXTENDED {table}").collect()
    names = [row[0] for row in rows]
    first = max((at for at, one in enumerate(names) if one.startswith("# Detailed")), default=None)
    return {"Type": "VIEW"} if first is None else {row[0]: row[1] for row in rows[first:]}


def row_sums(rows: DataFrame) -> list[str]:
    """Return the number of rows, and a sum of their hashes that is the same in every time zone."""
    named = (
        F.col(quoted(name)).alias(name.lower()) for name in sorted(rows.columns, key=str.lower)
    )
    text = F.to_json(F.struct(*named), {"timeZone": "UTC"})
    (sums,) = rows.agg(F.count(F.lit(1)), F.sum(F.xxhash64(text).cast("decimal(38,0)"))).collect()
    return [*map(str, sums)]


def last_commit(spark: SparkSession, name: str) -> str | None:
    """Identify the last commit of a Delta or Iceberg table. Other tables have no such thing."""
    with suppress(AnalysisException):
        provider, table = details(spark, name).get("Provider", "").lower(), in_sql(name)
        if provider == "delta":  # A table that is made anew counts its versions from 0 again.
            commits = spark.sql(f"DESCRIBE HISTORY {table} LIMIT 1")
            return str(commits.selectExpr("version", "unix_micros(timestamp)").first())
        if provider == "iceberg" and not spark.conf.get("spark.wap.branch", None):
            main = spark.table(f"{table}.refs").where("name = 'main'").select("snapshot_id").first()
            return str(main[0]) if main else None
    return None
