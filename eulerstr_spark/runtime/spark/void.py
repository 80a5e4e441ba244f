"""Parquet has no type for Spark's void, that of ``lit(None)``. It is stored as text."""

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.types import (
    ArrayType,
    DataType,
    MapType,
    NullType,
    StringType,
    StructField,
    StructType,
)


def storable(kind: DataType) -> DataType:
    if isinstance(kind, ArrayType):
        return ArrayType(storable(kind.elementType), kind.containsNull)
    if isinstance(kind, MapType):
        return MapType(storable(kind.keyType), storable(kind.valueType), kind.valueContainsNull)
    if isinstance(kind, StructType):
        return StructType(
            [StructField(x.name, storable(x.dataType), x.nullable, x.metadata) for x in kind]
        )
    return StringType() if isinstance(kind, NullType) else kind


def restored(stored: Column, kind: DataType) -> Column:
    """Convert a column of the type ``storable(kind)`` back. Spark has no cast to void."""
    if storable(kind) == kind:
        return stored
    if isinstance(kind, ArrayType):
        return F.transform(stored, lambda item: restored(item, kind.elementType))
    if isinstance(kind, MapType):
        keys = restored(F.map_keys(stored), ArrayType(kind.keyType))
        return F.map_from_arrays(keys, restored(F.map_values(stored), ArrayType(kind.valueType)))
    if isinstance(kind, StructType):
        members = [restored(stored[x.name], x.dataType).alias(x.name) for x in kind]
        return F.when(stored.isNotNull(), F.struct(*members))
    return F.lit(None)
