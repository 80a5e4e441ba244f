"""Tables of pandas and of GeoPandas."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters.adapter import Ends, as_arrow, end_places
from eulerstr_spark.api.adapters.tables import TableAdapter
from eulerstr_spark.readers.text.rows import distinct_names


class PandasAdapter(TableAdapter):
    def __init__(self, table: Any) -> None:
        if any(table.index.names):  # OSMnx keeps u, v and key there.
            table = table.reset_index(allow_duplicates=True)
        self._columns = [column for _, column in table.items()]
        self.names = distinct_names(map(str, table.columns))
        self.named = list(table.columns) != list(range(table.shape[1]))

    def arrow(self, position: int) -> pa.Array | pa.ChunkedArray:
        return as_arrow(self._columns[position])

    def objects(self, position: int) -> list[Any]:
        return self._columns[position].tolist()

    def holds_objects(self, position: int, values: pa.ChunkedArray) -> bool:
        """Judge objects by their types. Integers among text are ids, as pandas mixes them so."""
        from pandas.api.types import infer_dtype

        column = self._columns[position]
        column = column.cat.categories if column.dtype == "category" else column
        if column.dtype != object:
            return super().holds_objects(position, values)
        if (kind := infer_dtype(column)) == "mixed-integer":
            return not set(map(type, column)) <= {int, str}
        return kind not in ("string", "empty") and not pa.types.is_signed_integer(values.type)

    def _number_ends(self, ends: Ends, table: pa.Table) -> tuple[list[Any], np.ndarray]:
        """Number objects as they are, since Arrow's form of them may merge or change some."""
        kinds = [self._columns[end].dtype for end in ends]
        is_typed = all(kind.kind in "Mm" or hasattr(kind, "pyarrow_dtype") for kind in kinds)
        has_uuids = table.column(ends[0]).type == getattr(pa, "uuid", pa.null)()
        if is_typed or has_uuids:
            return super()._number_ends(ends, table)
        return self._number_objects(ends)

    def take(self, position: int, rows: np.ndarray) -> Any:
        return self._columns[position].take(rows).reset_index(drop=True)

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        one, other = (self._columns[end] for end in ends)
        if one.dtype != other.dtype:
            if self.source.labels is None and object not in (one.dtype, other.dtype):
                return None
            one, other = one.astype(object), other.astype(object)
        both = sys.modules["pandas"].concat([one, other], ignore_index=True)
        src, dst = end_places(rows, turned, len(one))
        return both.take(src).reset_index(drop=True), both.take(dst).reset_index(drop=True)


class GeoPandasAdapter(PandasAdapter):
    """The job reads shapes as WKT, and the result has them as Shapely's objects again."""

    def __init__(self, table: Any) -> None:
        super().__init__(table)
        self._shapes = [at for at, one in enumerate(self._columns) if one.dtype == "geometry"]
        active = getattr(table, "active_geometry_name", None)
        self._active = active or self.names[self._shapes[0]]
        self._crs = self._columns[self.names.index(self._active)].crs
        self.crs = None if self._crs is None else self._crs.to_string()

    def arrow(self, position: int) -> pa.Array | pa.ChunkedArray:
        if position not in self._shapes:
            return super().arrow(position)
        import shapely

        shapes = self._columns[position].to_numpy()
        return pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.string())

    def holds_objects(self, position: int, values: pa.ChunkedArray) -> bool:
        return position not in self._shapes and super().holds_objects(position, values)

    def assemble(self, columns: dict[str, Any]) -> Any:
        geopandas, table = sys.modules["geopandas"], super().assemble(columns)
        if not self._is_map:
            return geopandas.GeoDataFrame(table, geometry=self._active)
        shapes = geopandas.GeoSeries.from_wkt(table["geometry"], crs=self._crs)
        return geopandas.GeoDataFrame(table.assign(geometry=shapes))
