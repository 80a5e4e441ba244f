"""Whether an input is a map."""

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.options.checks import flag
from eulerstr_spark.io.formats.edge_file import EdgeFile
from eulerstr_spark.io.formats.maps.features import MapFile
from eulerstr_spark.io.formats.maps.osm import OsmFile
from eulerstr_spark.io.formats.maps.tables import ids_stand_for_ends, segment_columns, shape_column
from eulerstr_spark.io.schema.names import named_endpoints
from eulerstr_spark.io.text.rows import Rows


def is_map(file: EdgeFile, sample: Rows, options: ReadOptions) -> bool:
    """Whether the input has lines in place of endpoints. Refuses options that do not apply."""
    has_lines = isinstance(file, MapFile) or _is_table_of_lines(file, sample, options)
    needs = {
        "network": (has_lines, "OpenStreetMap's ways"),
        "layer": (file.has_layers, "a GeoPackage or a Pajek project"),
        "snap": (has_lines, "a map"),
        "crs": (has_lines and not isinstance(file, OsmFile), "maps other than OpenStreetMap"),
        "src": (not has_lines, "an edge list"),
        "dst": (not has_lines, "an edge list"),
    }
    for name, (applies, subject) in needs.items():
        if getattr(options, name) is not None and not applies:
            found = file.title if isinstance(file, MapFile) else "a table of lines"
            found = found if has_lines else "an edge list"
            cause = f"{flag(name)} applies only to {subject}, and this is read as {found}"
            raise InputError(f"{file.label}: {cause}")
    return has_lines


def line_columns(sample: Rows) -> list[str]:
    """The one column of shapes, or the four of coordinates, or none."""
    shapes = shape_column(sample)
    return [shapes] if shapes else segment_columns(sample) or []


def _is_table_of_lines(file: EdgeFile, sample: Rows, options: ReadOptions) -> bool:
    if file.endpoints or options.src or options.dst or not (columns := line_columns(sample)):
        return False
    if options.snap is not None or options.crs is not None:
        return True
    if len(columns) == 1 and named_endpoints(list(sample.columns)):  # even if ids look like lines
        return False
    others = [name for name in sample.columns if name not in columns]
    return not (named_endpoints(others) or ids_stand_for_ends(sample, columns))
