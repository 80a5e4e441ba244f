"""Ids that are different vertices, though a person would read them as one."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_int64
from eulerstr_spark.core.diagnosis import EXAMPLES

MOST_IDS = 1_000_000


def find_look_alikes(ids: pa.Array) -> list[list[str]]:
    """Return a few groups of ids that differ only by case, Unicode form, blanks or ``.0``.

    Only the first ``MOST_IDS`` are compared, which bounds the time and the memory.
    """
    ids = ids[:MOST_IDS]
    if len(ids) < 2:
        return []
    kinds = to_int64(folded(ids).dictionary_encode().indices)
    groups = np.flatnonzero(np.bincount(kinds) > 1)[:EXAMPLES]
    members = (np.flatnonzero(kinds == group)[:EXAMPLES] for group in groups)
    return [ids.take(to_arrow(rows)).to_pylist() for rows in members]


def look_alikes_among(edges: Iterable[pa.RecordBatch], schema: pa.Schema) -> list[list[str]]:
    """Find look-alikes among the first edges' ends. Nothing is read if the ids are numbers."""
    if schema.types[0] != pa.string():
        return []
    ends: list[pa.Array] = []
    for batch in edges:
        by_turns = np.arange(2 * len(batch)).reshape(2, -1).T.ravel()  # in order of appearance
        ends.append(pa.concat_arrays(batch.columns[:2]).take(to_arrow(by_turns)))
        if sum(map(len, ends)) >= 2 * MOST_IDS:
            break
    return find_look_alikes(pa.chunked_array(ends, pa.string()).unique())


def folded(ids: pa.Array) -> pa.Array:
    """Return each id in a form that it shares with its look-alikes."""
    if not pc.all(pc.string_is_ascii(ids)).as_py():
        ids = pc.replace_substring(pc.utf8_normalize(ids, "NFKD"), "ß", "ss")
    ids = pc.replace_substring_regex(pc.utf8_upper(ids), r"[\s\p{Z}\p{Cf}]+", "")
    return pc.replace_substring_regex(ids, r"^(-?\d+)[.,]0+$", r"\1")
