"""Spark has fewer types than Arrow. Where Spark writes a result, a column takes the nearest."""

import pyarrow as pa
from pyarrow import types
from pyspark.errors import PySparkException
from pyspark.sql.pandas.types import from_arrow_type
from pyspark.sql.types import StructField, StructType

from eulerstr_spark.core.errors import InputError

_NEAREST = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20),
    pa.float16(): pa.float32(),
    pa.date64(): pa.date32(),
    pa.null(): pa.string(),
    pa.large_string(): pa.string(),
    pa.large_binary(): pa.binary(),
}


def nearest_in_spark(schema: pa.Schema) -> tuple[pa.Schema, StructType]:
    """The same columns, as Arrow must hand them over and as Spark declares them."""
    fields = [pa.field(field.name, _nearest(field.type)) for field in schema]
    declared = []
    for field in fields:
        try:
            kind = from_arrow_type(field.type, prefer_timestamp_ntz=True)
        except PySparkException:
            raise InputError(
                f"Spark cannot write the column {field.name!r}, of type {field.type}: cast it, or "
                "put OUTPUT on mounted storage"
            ) from None
        declared.append(StructField(field.name, kind))
    return pa.schema(fields), StructType(declared)


def _nearest(kind: pa.DataType) -> pa.DataType:
    if isinstance(kind, pa.BaseExtensionType):
        return _nearest(kind.storage_type)
    if types.is_dictionary(kind):
        return _nearest(kind.value_type)
    if types.is_map(kind):
        return pa.map_(_nearest(kind.key_type), _nearest(kind.item_type))
    if types.is_struct(kind):
        return pa.struct([(field.name, _nearest(field.type)) for field in kind])
    if types.is_nested(kind):
        return pa.list_(_nearest(kind.value_type))
    if types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC")
    if types.is_duration(kind):
        return pa.int64()
    return pa.binary() if types.is_fixed_size_binary(kind) else _NEAREST.get(kind, kind)
