"""The kinds of file that a result can become."""

from collections.abc import Callable
from pathlib import Path, PurePath

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.routes.plot.cues import write_cue_sheet
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.page import write_page
from eulerstr_spark.routes.plot.tracks import write_geojson, write_gpx
from eulerstr_spark.runtime.storage import Location

MOST_STEPS = {
    ".png": 500_000,
    ".svg": 100_000,
    ".html": 100_000,
    ".csv": 2_000_000,
    ".gpx": 2_000_000,
    ".geojson": 2_000_000,
}
PICTURES, TRACKS = (".png", ".svg"), (".gpx", ".geojson")


def kind_of(file: Location) -> str:
    return PurePath(file.name).suffix.lower()


def write_file(measured: MeasuredWalk, file: Location, max_points: int | None) -> None:
    """Write the kind of file that the name asks for. It appears whole, or not at all."""
    suffix = kind_of(file)
    writers: dict[str, Callable[[MeasuredWalk, Path], None]] = {
        ".html": write_page,
        ".csv": write_cue_sheet,
        ".geojson": write_geojson,
    }
    try:
        with file.writing() as path:
            if suffix in PICTURES:
                from eulerstr_spark.routes.plot.picture import draw

                draw(measured, path, suffix.removeprefix("."))
            elif suffix == ".gpx":
                write_gpx(measured, path, max_points)
            else:
                writers[suffix](measured, path)
    except OSError as error:
        raise ResourceError(f"{file}: cannot be written: {error.strerror or error}") from error
