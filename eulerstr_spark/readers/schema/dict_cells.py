"""A column of dicts as text, such as NetworkX's ``{'weight': 3}``, whose keys options may name."""

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.strings import literal_pattern, matching, text_scalar
from eulerstr_spark.readers.text.rows import Columns

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_FLAT = rf"""{_STRING}|[^{{}}'"]"""
_SKIPPED = rf"(?:{_FLAT}|\{{(?:{_FLAT}|\{{(?:{_FLAT})*\}})*\}})"  # nested dicts have other keys
_VALUE = r"""(?:\w+\.\w+\()?(?P<value>'[^']*'|"[^"]*"|[^,})]*)"""  # also np.float64(1.5)


def column_with_key(columns: Columns, key: str) -> str | None:
    """Find a column of dicts of which some have this key."""
    for name, values in columns.items():
        is_dicts = values.type == pa.string() and matching(values[:100], r"^\{.*\}$").any()
        if is_dicts and matching(values, _pattern(key)).any():
            return name
    return None


def values_of_key(dicts: pa.Array, key: str) -> pa.Array:
    """Extract a key's values as text, with null where a dict has none."""
    found = pc.extract_regex(dicts.cast(pa.string()), _pattern(key)).flatten()[0]
    is_null = pc.match_substring_regex(found, "^(None|null)$")
    return pc.if_else(is_null, text_scalar(None), pc.ascii_trim(found, "'\" "))


def _pattern(key: str) -> str:
    return rf"""^\{{{_SKIPPED}*?['"]{literal_pattern(key)}['"]: *{_VALUE}"""
