"""GPX, TCX and KML: the tracks, routes and paths of watches, route planners and Google Earth.

GDAL drops a damaged point or takes it for 0 without a word. So the XML is parsed by expat, and its
few elements that matter are picked out here.
"""

import math
import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.loaded import columns_of
from eulerstr_spark.routes.maps.features import Features, MapFile
from eulerstr_spark.routes.maps.frames import DEGREES
from eulerstr_spark.routes.maps.lines import Lines

BYTES_PER_BYTE = 20

Line = Sequence[Sequence[str]]
"""A line's points as they are written: longitude, latitude and perhaps height."""
Feature = tuple[dict[str, str], list[Line]]


class XmlMapFile(MapFile):
    library = "shapely"

    @abstractmethod
    def features(self, root: Element, skipped: Counter[str]) -> Iterator[Feature]:
        """Yield each feature's properties and lines, and count the shapes that are no lines."""

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        content, skipped = self.text.whole(BYTES_PER_BYTE), Counter[str]()
        # A batch without rows would be passed over, and its count of skipped shapes with it.
        root = self._parse(content)
        features = list(self.features(root, skipped)) or [({}, [])]
        owned = [(row, line) for row, (_, lines) in enumerate(features) for line in lines if line]
        listed = [self._point(row, point) for row, line in owned for point in line]
        points = np.array(listed, float).reshape(-1, 3)
        yield Features(
            columns_of([properties for properties, _ in features], len(content), self.label),
            self.label,
            range(1, len(features) + 1),
            "feature",
            lines=Lines.of_sizes(points[:, :2], np.array([len(line) for _, line in owned])),
            line_rows=np.array([row for row, _ in owned], np.int64),
            skipped=skipped,
            crs=DEGREES.crs,
            polygons=list(self._polygons(root)) if self.wants_polygons else (),
            heights=None if np.isnan(points[:, 2]).all() else points[:, 2],
        )

    def _polygons(self, root: Element) -> Iterator[Any]:
        """Yield KML's polygons. GPX has none."""
        import shapely

        for row, polygon in enumerate(root.iter("Polygon")):
            outer, inner = (
                [
                    [self._point(row, point)[:2] for point in _kml_line(ring, [])]
                    for ring in polygon.iterfind(f"{side}BoundaryIs/LinearRing")
                ]
                for side in ("outer", "inner")
            )
            if len(outer) != 1 or min(map(len, outer + inner)) < 3:
                raise self.damaged(f"polygon {row + 1} lacks a border of three corners or more")
            yield shapely.Polygon(outer[0], inner)

    def _point(self, row: int, words: Sequence[str]) -> list[float]:
        try:
            numbers = list(map(float, words))
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3) or not (abs(numbers[0]) <= 180 and abs(numbers[1]) <= 90):
            cause = f"{excerpt(','.join(words))} is no longitude and latitude"
            raise InputError(f"{self.label}, feature {row + 1}: {cause}")
        return [*numbers, math.nan][:3]

    def _parse(self, content: str) -> Element:
        """Build the tree without namespaces, which many of these files forget to declare."""

        def refuse_doctype(*_: object) -> None:
            raise InputError(f"{self.label}: a DOCTYPE is refused: entities are never expanded")

        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
        parser.StartElementHandler = lambda tag, given: builder.start(tag.split(":")[-1], given)
        parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
        parser.CharacterDataHandler = builder.data
        parser.StartDoctypeDeclHandler = refuse_doctype
        document = content.lstrip()  # XML allows no blanks before its declaration
        try:
            parser.Parse(document, True)
        except expat.ExpatError as error:
            line = error.lineno + content.count("\n", 0, len(content) - len(document))
            cause = f"damaged or truncated XML: {expat.ErrorString(error.code)}"
            raise self.text.error(line, cause) from None
        return builder.close()


class GpxFile(XmlMapFile):
    title = "GPX"

    def features(self, root: Element, skipped: Counter[str]) -> Iterator[Feature]:
        skipped["waypoint"] += len(root.findall("wpt"))
        if root.find("trk//trkpt") is not None and root.find("rte/rtept") is not None:
            doubt = "which may show the same way: --required kind=track covers only the tracks"
            self.notes.warn("routes", f"{self.label} has both tracks and routes, {doubt}.")
        for element in root:
            if element.tag in ("trk", "rte"):
                kind = {"kind": "track" if element.tag == "trk" else "route"}
                # Some programs put a track's points in no segment.
                parts = [element, *element.findall("trkseg")]
                yield _texts(element, "name", "desc", "type") | kind, [*map(_gpx_line, parts)]


class TcxFile(XmlMapFile):
    title = "TCX"

    def features(self, root: Element, skipped: Counter[str]) -> Iterator[Feature]:
        """Yield a line for each activity or course. A point has no position without a signal."""
        tags = "LongitudeDegrees", "LatitudeDegrees"
        for element in (*root.iter("Activity"), *root.iter("Course")):
            places = filter(len, element.iterfind(".//Trackpoint/Position"))
            yield {}, [[[place.findtext(tag, "") for tag in tags] for place in places]]


class KmlFile(XmlMapFile):
    title = "KML"

    def features(self, root: Element, skipped: Counter[str]) -> Iterator[Feature]:
        skipped["unfollowed link"] += len(root.findall(".//NetworkLink"))
        folders = {
            placemark: {"folder": name.strip()}
            for folder in root.iter("Folder")
            if (name := folder.findtext("name"))
            for placemark in folder.findall("Placemark")
        }
        modes = {(mode.text or "").strip() for mode in root.iter("altitudeMode")}
        ground = ["0"] if "relativeToGround" in modes and "absolute" not in modes else []
        for placemark in root.iter("Placemark"):
            for tag in ("Point", "Polygon", "Model"):
                skipped[tag.lower()] += len(placemark.findall(f".//{tag}"))
            properties = _texts(placemark, "name", "description") | folders.get(placemark, {})
            for data in placemark.iterfind("ExtendedData//*[@name]"):
                if data.tag in ("Data", "SimpleData"):
                    value = data.findtext("value") or data.text or ""
                    name = data.attrib["name"] or "data"
                    properties[name] = value.strip() or properties.get(name, "")
            borders = set(placemark.iterfind(".//Polygon//LinearRing"))
            shapes = [e for e in placemark.iter() if e.tag in ("LineString", "LinearRing", "Track")]
            yield properties, [_kml_line(shape, ground) for shape in shapes if shape not in borders]


def _texts(element: Element, *tags: str) -> dict[str, str]:
    return {tag: text for tag in tags if (text := (element.findtext(tag) or "").strip())}


def _gpx_line(part: Element) -> Line:
    """List the points of a segment or a route, with those that Garmin puts between a route's."""
    corners = [*part.findall("trkpt"), *part.findall("rtept")]
    return [
        [point.get("lon", ""), point.get("lat", ""), *(point.findtext("ele") or "").split()]
        for corner in corners
        for point in (corner, *corner.iter("rpt"))
    ]


def _kml_line(shape: Element, ground: list[str]) -> Line:
    """List a shape's points. By default KML ignores their heights, and lays it on the ground."""
    text = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates") or "")
    points = [word.rstrip(",").split(",") for word in text.split()]
    points += [(point.text or "").split() for point in shape.findall("coord") if point.text]
    if (shape.findtext("altitudeMode") or "").strip() in ("absolute", "relativeToGround"):
        return points
    return [point[:2] + ground if len(point) in (2, 3) else point for point in points]
