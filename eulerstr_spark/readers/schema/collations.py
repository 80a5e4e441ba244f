"""Spark 4 can declare that ``a`` and ``A`` are equal in a column. To us they are two vertices."""

import json
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"


def collation_note(schema: pa.Schema, endpoints: Sequence[str]) -> str | None:
    """Return a warning if Spark's schema in a Parquet file gives an endpoint a collation."""
    with suppress(KeyError, TypeError, ValueError):
        for field in json.loads((schema.metadata or {})[_SPARK_SCHEMA])["fields"]:
            collation = field["metadata"].get("__COLLATIONS", {}).get(field["name"])
            if collation and field["name"] in endpoints:
                return (
                    f"The column {field['name']!r} has the collation "
                    f"{collation.rpartition('.')[2]}, but ids are compared byte by byte: "
                    "bring ids that are equal under it to one spelling first."
                )
    return None
