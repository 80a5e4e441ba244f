"""Coverage and totals of postman routes. Like that mode itself, this holds the graph in memory."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.columns import EDGE_INDEX, REPEAT
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.core.progress import counted
from eulerstr_spark.tools.verification.coverage import RollCall, all_blocks
from eulerstr_spark.tools.verification.evidence import Evidence, Fault, Steps

# Totals of floats depend on the order in which they are added.
RELATIVE_TOLERANCE = 1e-9


class RouteCoverage:
    """Every edge once with ``repeat`` false, and any number of times with it true."""

    def __init__(self, evidence: Evidence, largest_component: bool) -> None:
        self._evidence, self._largest_component = evidence, largest_component
        weight_column = _weight_column(evidence)
        nothing = np.zeros(0, np.uint64)
        prints, src, dst, weights = [nothing], [nothing], [nothing], [np.zeros(0)]
        for edges in evidence.edges():
            prints.append(edges.prints)
            weights.append(_weights(edges.rows, weight_column))
            if largest_component:
                src.append(edges.src)
                dst.append(edges.dst)
        self._weights = np.concatenate(weights)
        self.edges = listed = len(self._weights)
        self._roll_call = RollCall(evidence, listed, all_blocks(listed), np.concatenate(prints))
        self._endpoints = np.concatenate(src + dst)
        self._walked = [np.zeros(0, np.int64)]  # the edge index of every step
        self._repeated_weight = 0.0

    def count(self, steps: Steps) -> None:
        self._roll_call.count(steps, steps[REPEAT])
        if self._roll_call.fault is None:
            self._walked.append(steps[EDGE_INDEX].copy())
            self._repeated_weight += float(self._weights[steps[EDGE_INDEX][steps[REPEAT]]].sum())

    def finish(self) -> Fault | None:
        if self._roll_call.fault is not None or not self._largest_component or not self.edges:
            return self._roll_call.finish()
        walked = np.concatenate(self._walked)
        component = _component_of_each_edge(self._endpoints, self._evidence.directed)
        sizes = np.bincount(component[component >= 0], minlength=1)
        toured = component[walked[0]] if len(walked) else sizes.argmax()
        if toured < 0:
            return Fault(0, f"edge {walked[0]} has no way back")
        if sizes[toured] < sizes.max():
            size = counted(int(sizes[toured]), "edge")
            return Fault(0, f"its component has {size}, and the largest has {sizes.max():,}")
        if (is_outside := component[walked] != toured).any():
            step = int(is_outside.argmax())
            return Fault(step, f"edge {walked[step]} is outside the largest component")
        self.edges = int(sizes[toured])
        return self._roll_call.finish(required=component == toured)

    def check_totals(self, report: dict[str, Any]) -> None:
        totals = {
            "total_weight": float(self._weights[np.concatenate(self._walked)].sum()),
            "repeated_weight": self._repeated_weight,
            "left_out_edges": len(self._weights) - self.edges,
        }
        for name, total in totals.items():
            reported = report.get(name)
            if not isinstance(reported, int | float) or not math.isclose(
                reported, total, rel_tol=RELATIVE_TOLERANCE
            ):
                raise VerificationError(
                    f"the report gives {name} as {reported}, and the result has {total}"
                )


def _weight_column(evidence: Evidence) -> int | None:
    """The position in the input of the column that the report's totals refer to."""
    name = (evidence.result.report or {}).get("weight_column")
    if name is None:
        return None
    if name not in evidence.attribute_names:
        raise VerificationError(f"the report's weight column {name!r} is not in the input")
    return 2 + evidence.attribute_names.index(name)


def _weights(rows: pa.RecordBatch, column: int | None) -> np.ndarray:
    if column is None:
        return np.ones(len(rows))
    try:
        return rows.column(column).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException as error:
        name = rows.schema.names[column]
        raise VerificationError(f"the report's weight column {name!r} is not numeric") from error


def _component_of_each_edge(endpoints: np.ndarray, directed: bool) -> np.ndarray:
    """``endpoints`` is all sources, then all targets. An edge between strong components gets -1."""
    require_extra("postman", "verifying --largest-component", "scipy")
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    vertices, numbers = np.unique(endpoints, return_inverse=True)
    src, dst = numbers.reshape(2, -1)
    graph = coo_array((np.ones(len(src), bool), (src, dst)), shape=(len(vertices),) * 2)
    _, label = connected_components(graph, directed=directed, connection="strong")
    return np.where(label[src] == label[dst], label[src], -1)
