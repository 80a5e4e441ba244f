"""GeoJSON, as one document or as a feature on each line.

Python parses it first. GDAL would fetch a ``crs`` that is a link, and it drops a damaged line
without a word.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eulerstr_spark.core.arrays import excerpt, first_true
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.loaded import require_dense
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.frames import DEGREES
from eulerstr_spark.routes.maps.gis import GdalFile

BYTES_PER_BYTE = 14
MAX_DEPTH = 10

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_CRS_CODE = re.compile(r"(?i)(?:^|[:/])(EPSG|ESRI|OGC)(?:[:/][\d.]*)?[:/](\d+|CRS\d+)$")

Json = dict[str, Any]


class GeoJsonFile(GdalFile):
    title = "GeoJSON"

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        for features in super().rows():
            listed = np.array(self._line_points)
            if len(features) != len(listed):
                raise self.damaged(f"only {len(features):,} of {len(listed):,} features were read")
            read = np.bincount(features.line_rows, features.lines.sizes, len(features))
            if (bad := first_true(read != listed)) is not None:
                raise features.error(bad, "the coordinates of its line are damaged")
            yield replace(features, crs=self._crs)

    def stage(self, folder: Path) -> tuple[str, dict[str, Any]]:
        """Write a copy for GDAL that holds nothing but geometries and properties."""
        features: list[Json] = []
        self._crs = DEGREES.crs
        self._line_points: list[int] = []  # how many each feature lists
        for index, document in enumerate(self._documents()):
            if document.get("crs") is not None and self.options.crs is None:
                self._crs = self._crs_code(document["crs"])
            members = document.get("features", [document])
            if not isinstance(members, list):
                raise self.damaged('its "features" are not a list')
            self._check_counts(document, len(members))
            if index:  # The file may hold all the pages.
                self.notes.page_doubt = None
            features += (self._feature(member) for member in members)
        keys = {key for feature in features for key in feature["properties"]}
        require_dense(len(features), len(keys), self._size, self.label)
        collection = {"type": "FeatureCollection", "features": features}
        (folder / "map.geojson").write_text(json.dumps(collection), encoding="ascii")
        options = {"DATE_AS_STRING": "YES", "ARRAY_AS_STRING": "YES"}
        return f"GeoJSON:{folder / 'map.geojson'}", options

    def _check_counts(self, document: Json, found: int) -> None:
        """Compare the features with what a WFS or ArcGIS server says that it sent and has."""
        if type(sent := document.get("numberReturned")) is int and sent != found:
            raise self.damaged(f"it declares {sent:,} features, but has {found:,}")
        totals = (document.get(key) for key in ("numberMatched", "totalFeatures"))
        is_page = any(type(total) is int and total > found for total in totals)
        for members in (document, document.get("properties")):
            is_page |= isinstance(members, dict) and members.get("exceededTransferLimit") is True
        if is_page:
            cause = f"{self.label} says that its server has more than these {found:,} features"
            self.notes.page_doubt = f"{cause}: download every page into one folder, and name that"
            self.notes.warn("page", f"{self.notes.page_doubt}.")

    def _documents(self) -> Iterator[Json]:
        text = self.text.whole(BYTES_PER_BYTE)
        self._size = len(text)
        decoder, at = json.JSONDecoder(parse_constant=lambda _: None), 0
        while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
            try:
                document, at = decoder.raw_decode(text, gap.end())
            except json.JSONDecodeError as error:
                cause = f"not valid JSON at column {error.colno}: {error.msg}"
                raise self.text.error(error.lineno, cause) from error
            except (RecursionError, ValueError) as error:
                raise self.damaged("a value is too deep or too long") from error
            for item in document if isinstance(document, list) else [document]:
                if not isinstance(item, dict):
                    raise self.damaged(f"{excerpt(item)} is not an object")
                yield item

    def _crs_code(self, crs: Any) -> str:
        """Return the code in a "crs" member, which RFC 7946 dropped but many programs write."""
        match crs:
            case {"properties": {"name": str(name)}} if code := _CRS_CODE.search(name):
                return f"{code[1]}:{code[2]}"
            case {"properties": {"code": int(number)}}:
                return f"EPSG:{number}"
        cause = f'its "crs" is no code, and links are not followed: {excerpt(crs)}'
        raise InputError(f"{self.label}: {cause}; --crs gives the code")

    def _feature(self, member: Any) -> Json:
        self._line_points.append(0)
        match member:
            case {"geometry": geometry}:
                properties = member.get("properties") or {}
            case {"type": "Feature"}:
                geometry, properties = None, member.get("properties") or {}
            case _:
                geometry, properties = member, {}
        if not isinstance(properties, dict):
            raise self._error('its "properties" are not an object')
        if isinstance(member, dict) and "id" in member:
            properties = properties if "id" in properties else {"id": member["id"], **properties}
        return {"type": "Feature", "properties": properties, "geometry": self._geometry(geometry)}

    def _geometry(self, geometry: Any, depth: int = 0) -> Json | None:
        if depth > MAX_DEPTH:
            raise self._error(f"collections are nested deeper than the limit of {MAX_DEPTH}")
        match geometry:
            case None:
                return None
            case {"type": "GeometryCollection", "geometries": list(parts)}:
                parts = [self._geometry(part, depth + 1) for part in parts]
                return {"type": "GeometryCollection", "geometries": parts}
            case {"type": "LineString" as kind, "coordinates": list(points)}:
                self._line_points[-1] += len(points)
            case {"type": "MultiLineString" as kind, "coordinates": list(lines)}:
                self._line_points[-1] += sum(len(x) if isinstance(x, list) else 1 for x in lines)
            case {
                "type": "Point" | "MultiPoint" | "Polygon" | "MultiPolygon" as kind,
                "coordinates": list(),
            }:
                pass
            case _:
                raise self._error(f"not a GeoJSON geometry: {excerpt(geometry)}")
        return {"type": kind, "coordinates": geometry["coordinates"]}

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.label}, feature {len(self._line_points)}: {cause}")
