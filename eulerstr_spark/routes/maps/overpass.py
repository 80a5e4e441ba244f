"""OpenStreetMap as JSON, which Overpass and OpenStreetMap's own API give and osmium cannot read."""

import json
from collections.abc import Iterator
from typing import Any

from eulerstr_spark.routes.maps.osm import NOWHERE, UNITS_PER_DEGREE, Node, OsmFile
from eulerstr_spark.routes.maps.osm_restrictions import Relation, is_restriction
from eulerstr_spark.routes.maps.osm_tags import Tags

BYTES_PER_BYTE = 14


class OverpassFile(OsmFile):
    title = "Overpass JSON"
    library = "shapely"
    is_text = True

    def highways(self) -> Iterator[tuple[int, Tags, list[Node]]]:
        try:
            document = json.loads(self.text.whole(BYTES_PER_BYTE))
            if "error" in (remark := document.get("remark", "")):
                raise self.incomplete(remark)
            elements = document["elements"]
            nodes = (item for item in elements if item["type"] == "node" and "lat" in item)
            positions = {node["id"]: _position(node) for node in nodes}
            if "bounds" in document:
                self.bounds = [self.box(document["bounds"])]
            if self.reads_turns:
                relations = (item for item in elements if item["type"] == "relation")
                self.relations = [_relation(one) for one in relations if is_restriction(_tags(one))]
            for item in elements:
                if item["type"] == "way" and "highway" in item.get("tags", ()):
                    yield _id(item["id"]), _tags(item), _nodes(item, positions)
        except json.JSONDecodeError as error:
            raise self.text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
        except KeyError as error:
            raise self.damaged(f"an object lacks the key {error}") from None
        except (AttributeError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise self.damaged(f"{error!s:.200}") from None


def _tags(element: dict[str, Any]) -> Tags:
    return {key: str(value) for key, value in element.get("tags", {}).items()}


def _relation(element: dict[str, Any]) -> Relation:
    listed = element.get("members", ())
    members = [(item["role"], item["type"][:1], _id(item["ref"])) for item in listed]
    return Relation(_id(element["id"]), _tags(element), members)


def _nodes(way: dict[str, Any], positions: dict[int, tuple[int, int]]) -> list[Node]:
    """Place a way's nodes. ``out geom`` gives their positions, and ``out tags geom`` only those."""
    ids = way.get("nodes") or [0] * len(way.get("geometry", ()))
    points = way.get("geometry") or [None] * len(ids)
    if len(points) != len(ids):
        raise ValueError(f"way {way['id']} has {len(ids)} nodes and {len(points)} positions")
    return [
        (_id(node), *(_position(point) if point else positions.get(node, NOWHERE)))
        for node, point in zip(ids, points, strict=True)
    ]


def _id(value: Any) -> int:
    if type(value) is not int or abs(value) >= 2**63:
        raise ValueError(f"{value!r} is not an id")
    return value


def _position(point: dict[str, Any]) -> tuple[int, int]:
    lon, lat = float(point["lon"]), float(point["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"({lon:g}, {lat:g}) is no longitude and latitude")
    return round(lon * UNITS_PER_DEGREE), round(lat * UNITS_PER_DEGREE)
