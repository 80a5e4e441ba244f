"""Which Arrow types hold the same values. Spark has fewer types, and returns the nearest."""

import pyarrow as pa
from pyarrow import types


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Return the one layout to which a column is cast before it is compared."""
    if isinstance(kind, pa.BaseExtensionType):
        return plain_type(kind.storage_type)
    if types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if kind in (pa.string(), pa.string_view(), pa.null()):
        return pa.large_string()
    if kind in (pa.binary(), pa.binary_view()) or types.is_fixed_size_binary(kind):
        return pa.large_binary()
    if types.is_struct(kind):
        return pa.struct([(field.name, plain_type(field.type)) for field in kind])
    if types.is_nested(kind):  # a list of any layout, or a map, which is a list of pairs
        return pa.large_list(plain_type(kind.field(0).type))
    return kind


def can_stand_for(stored: pa.DataType, listed: pa.DataType) -> bool:
    """Tell whether a result may hold as ``stored`` what the input has as ``listed``."""
    if stored == listed:
        return True
    stored, listed = plain_type(stored), plain_type(listed)
    if types.is_nested(listed):
        return (stored.id, stored.num_fields) == (listed.id, listed.num_fields) and all(
            can_stand_for(stored.field(i).type, listed.field(i).type)
            for i in range(listed.num_fields)
        )
    if listed == pa.date32() and stored == pa.large_string():
        return True  # a stored result may hold a date partition as the folder spelled it
    if listed == pa.uint64() and types.is_decimal(stored):
        return stored.scale == 0
    if types.is_unsigned_integer(listed) or types.is_duration(listed):
        return stored == listed or types.is_signed_integer(stored)
    return stored == listed or any(
        family(stored) and family(listed)
        for family in (types.is_timestamp, types.is_date, types.is_time, types.is_decimal)
    )
