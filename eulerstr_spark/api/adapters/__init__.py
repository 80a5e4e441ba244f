"""What people hold in memory: each kind becomes an ``EdgeSource``, and takes the steps back.

No library is imported to recognise its objects, so none of them is a dependency.
"""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters import graphs, lists
from eulerstr_spark.api.adapters.adapter import Adapter
from eulerstr_spark.api.adapters.pandas_tables import GeoPandasAdapter, PandasAdapter
from eulerstr_spark.api.adapters.tables import ArrowAdapter, PolarsAdapter, TableAdapter
from eulerstr_spark.api.inputs import is_name
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions

TABLES = "a pandas, GeoPandas, Polars, Arrow or Spark table"
ACCEPTED = (
    "pairs of vertices, an adjacency dict, an array of two columns, a SciPy sparse matrix, "
    f"{TABLES}, or a graph of NetworkX, igraph, rustworkx or GraphFrames"
)


def adapter_for(edges: Any, reading: ReadOptions) -> Adapter:
    """Wrap a graph in memory. The options settle edges that are listed twice."""
    if _is(edges, "networkx", "Graph"):
        return graphs.from_networkx(edges)
    if isinstance(edges, np.ndarray) and edges.ndim != 1:
        return graphs.from_array(edges)
    if table := table_adapter_for(edges):
        return table
    if _is(edges, "igraph", "Graph"):
        return graphs.from_igraph(edges)
    if _is(edges, "rustworkx", "PyGraph", "PyDiGraph"):
        return graphs.from_rustworkx(edges, _is(edges, "rustworkx", "PyDiGraph"))
    if _is(edges, "scipy.sparse", "sparray", "spmatrix"):
        return graphs.from_matrix(edges, reading)
    if _is(edges, "networkx.classes.reportviews", "OutEdgeView", "OutEdgeDataView"):
        return lists.from_tuples(edges, view=type(edges).__name__)
    if isinstance(edges, Mapping):
        return lists.from_adjacency(edges, reading.directed)
    is_iterable = isinstance(edges, Iterable) or _is(edges, "rustworkx", "EdgeList")
    if is_iterable and not isinstance(edges, str | bytes):
        return lists.from_tuples(edges)
    advice = "; `tour` takes the name of a file" * is_name(edges)
    raise InputError(f"the edges must be {ACCEPTED}, and not {type(edges).__name__}{advice}")


def table_adapter_for(table: Any) -> TableAdapter | None:
    """Wrap a table in memory, or return None for anything else."""
    if isinstance(table, pa.Table | pa.RecordBatch):
        return ArrowAdapter(pa.table(table))
    if _is(table, "geopandas", "GeoSeries"):
        return GeoPandasAdapter(table.to_frame("geometry"))
    if _is(table, "geopandas", "GeoDataFrame") and "geometry" in map(str, table.dtypes):
        return GeoPandasAdapter(table)
    if _is(table, "pandas", "DataFrame"):
        return PandasAdapter(table)
    if _is(table, "polars", "DataFrame", "LazyFrame"):
        return PolarsAdapter(table.lazy().collect())
    return None


def _is(value: object, library: str, *kinds: str) -> bool:
    """Test a value's type without importing its library, which is loaded if the test can hold."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, kind) for kind in kinds))
