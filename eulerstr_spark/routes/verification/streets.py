"""The input of a route, with its rules. Like ``--mode postman`` itself, this holds the graph."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import VerificationError, require_extra
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.verification.reader import DigestReader


class Streets:
    """``ends``, ``weights`` and ``allowed`` have a row for as listed, and one for reversed."""

    def __init__(self, reader: DigestReader, rules: RuleColumns) -> None:
        self.rules, weight_column = rules, _weight_column(reader)
        digests, ends = [np.zeros(0, np.uint64)], [np.zeros((2, 0), np.uint64)]
        weights, signs, required = [np.zeros((2, 0))], [np.zeros(0, np.int8)], [np.zeros(0, bool)]
        columns = weight_column, rules.reverse_weight or weight_column
        for edges in reader.edges():
            digests.append(edges.digests)
            ends.append(np.stack([edges.src, edges.dst]))
            weights.append(np.stack([_weights(edges.rows, column) for column in columns]))
            signs.append(rules.signs(edges.rows))
            required.append(rules.is_required(edges.rows))
        self.digests, self.ends = np.hstack(digests), np.hstack(ends)
        self.weights, self.required = np.hstack(weights), np.hstack(required)
        sign = np.hstack(signs)
        self.allowed = np.stack([sign >= 0, sign <= 0])
        if rules.reverse_weight is not None:
            self.allowed &= self.weights >= 0

    @cached_property
    def strong(self) -> np.ndarray:
        """For both ends of each edge, a number shared by the vertices that reach each other."""
        return self._components("strong")

    @cached_property
    def weak(self) -> np.ndarray:
        return self._components("weak")

    def cycle_of(self) -> np.ndarray:
        """Return, for each edge, its strong component, or -1 if it has no way back."""
        has_way_back = (self.strong[0] == self.strong[1]) & self.allowed.any(axis=0)
        return np.where(has_way_back, self.strong[0], -1)

    def _components(self, connection: str) -> np.ndarray:
        require_extra("postman", "verifying this route", "scipy")
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        vertices, numbers = np.unique(self.ends, return_inverse=True)
        ends = numbers.reshape(2, -1)
        arcs = ends[self.allowed], ends[::-1][self.allowed]
        graph = coo_array((np.ones(len(arcs[0]), bool), arcs), shape=(len(vertices),) * 2)
        return connected_components(graph, connection=connection)[1][ends]


def _weight_column(reader: DigestReader) -> int | None:
    """Return the position in the input of the column that the report's totals refer to."""
    if reader.result.report is None:
        return reader.source.weight_column
    name = reader.result.report.get("weight_column")
    if name is None:
        return None
    if name not in reader.attribute_names:
        raise VerificationError(f"the report's weight column {name!r} is not in the input")
    return 2 + reader.attribute_names.index(name)


def _weights(rows: pa.RecordBatch, column: int | None) -> np.ndarray:
    if column is None:
        return np.ones(len(rows))
    try:
        return rows.column(column).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException as error:
        name = rows.schema.names[column]
        raise VerificationError(f"the report's weight column {name!r} is not numeric") from error
