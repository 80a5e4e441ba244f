"""What the values of a one-way column or of a required column say."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.io.results.csv_text import as_text

# A spreadsheet or pandas writes 1.0 for 1 once a column has a gap.
YES = frozenset({"1", "1.0", "true", "yes"})
AGAINST = frozenset({"-1", "-1.0"})
NO = frozenset({"", "0", "0.0", "false", "no"})


def oneway_signs(values: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """For each edge: 1 if it leads only as listed, -1 if only against that, and else 0."""
    words, places = distinct_words(values)
    signs = [(word.lower() in YES) - (word.lower() in AGAINST) for word in words]
    return np.array(signs, np.int8)[places]


def required_edges(values: pa.Array | pa.ChunkedArray, wanted: Collection[str]) -> np.ndarray:
    """A mask of the edges with one of the ``wanted`` values or, if there are none, a true one."""
    words, places = distinct_words(values)
    found = [word in wanted if wanted else word.lower() in YES for word in words]
    return np.array(found, bool)[places]


def distinct_words(values: pa.Array | pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """The values as trimmed text, each once, and every row's place among them. Null is empty."""
    coded = pc.utf8_trim_whitespace(as_text(values)).dictionary_encode()
    return coded.dictionary.to_pylist(), to_int64(coded.indices)
