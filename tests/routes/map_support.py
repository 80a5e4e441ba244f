"""Small maps, written in each format."""

import json
from xml.sax.saxutils import quoteattr

import pyarrow as pa
import pyogrio
import shapely

LON, LAT, STEP = 8.0, 50.0, 0.001  # a step is 71.7 m to the east, and 111.2 m to the north


def degrees(*points):
    """Points of a small grid, in a town."""
    return [[round(LON + STEP * x, 9), round(LAT + STEP * y, 9)] for x, y in points]


def wkt(points):
    return "LINESTRING (" + ", ".join(f"{x} {y}" for x, y in points) + ")"


def wkt_table(*lines):
    return "geometry,name\n" + "".join(f'"{wkt(line)}",s{at}\n' for at, line in enumerate(lines))


def feature(coordinates, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def write_layer(path, shapes, crs="EPSG:4326", layer=None, encoding=None, **columns):
    """A GeoPackage's layer or a Shapefile, from WKT."""
    geometries = shapely.from_wkt(shapes)
    table = pa.table({**columns, "geometry": pa.array(shapely.to_wkb(geometries), pa.binary())})
    kind = geometries[0].geom_type + " Z" * geometries[0].has_z
    options = {"geometry_name": "geometry", "geometry_type": kind, "encoding": encoding}
    pyogrio.raw.write_arrow(table, path, layer=layer, crs=crs, **options)
    return path


def osm_nodes(nodes):
    placed = zip(nodes, degrees(*nodes.values()), strict=True)
    return "".join(f'<node id="{id}" lat="{lat}" lon="{lon}"/>\n' for id, (lon, lat) in placed)


def osm_way(id, refs, tags="highway=residential"):
    """``tags`` are ``key=value``, with commas between them."""
    pairs = [tag.split("=", 1) for tag in tags.split(",")]
    children = [f'<nd ref="{ref}"/>' for ref in refs]
    children += [f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs]
    return f'<way id="{id}">{"".join(children)}</way>\n'


def osm(*elements):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{"".join(elements)}</osm>'


def osm_restriction(id, first, via, last, tags="restriction=no_left_turn"):
    """``via`` is a node, or a list of ways."""
    vias = [("way", way) for way in via] if isinstance(via, list) else [("node", via)]
    members = [("way", first, "from"), *((*one, "via") for one in vias), ("way", last, "to")]
    children = ['<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members]
    pairs = dict(tag.split("=", 1) for tag in f"type=restriction,{tags}".split(","))
    children += [f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs.items()]
    return f'<relation id="{id}">{"".join(children)}</relation>\n'
