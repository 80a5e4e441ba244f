"""GPX, KML and KMZ."""

import io
import zipfile

import pytest

from eulerstr_spark import InputError
from eulerstr_spark.routes.maps.source import map_facts
from tests.routes.map_support import degrees

LINES = {
    "Ridge": degrees((0, 0), (1, 0), (1, 1)),
    "Creek": degrees((0, 0), (0, 1), (1, 1)),
    "Link": degrees((1, 0), (0, 1)),
}
EDGES = [(0, 1), (1, 2), (0, 3), (3, 2), (1, 3)]


def document(root, line_form, point_form):
    lines = (
        line_form.format(name, "".join(point_form.format(x=x, y=y) for x, y in points))
        for name, points in LINES.items()
    )
    return f'<?xml version="1.0"?>\n<{root} xmlns="urn:any">{"".join(lines)}</{root}>'


def kml(shape, point_form):
    placemark = f"<Placemark><name>{{}}</name>{shape}</Placemark>"
    return document("kml", f"<Folder><name>Hills</name>{placemark}</Folder>", point_form)


def kmz(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", content)
        archive.writestr("files/icon.gif", b"GIF89a")
    return packed.getvalue()


LINE_STRING = "<LineString><coordinates>{}</coordinates></LineString>"
GPX = document(
    "gpx", "<trk><name>{}</name><trkseg>{}</trkseg></trk>", '<trkpt lat="{y}" lon="{x}"/>'
)
KML = kml(LINE_STRING, "{x},{y},0\n")
FORMS = {
    "tracks": GPX,
    "routes": document("gpx", "<rte><name>{}</name>{}</rte>", '<rtept lon="{x}" lat="{y}"/>'),
    "kml": KML,
    "spaced": kml(f"<MultiGeometry>{LINE_STRING}</MultiGeometry>", "{x}, {y} "),
    "gx": kml("<gx:Track>{}</gx:Track>", "<gx:coord>{x} {y} 0</gx:coord>"),
    "kmz": kmz(KML),
    "utf-16": KML.encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_map(read, form):
    found = read(FORMS[form])
    assert (found.edges, map_facts(found.source).crs, found.warnings) == (EDGES, "EPSG:4326", "")
    assert found.column("name") == ["Ridge", "Ridge", "Creek", "Creek", "Link"]
    assert found.column("length") == pytest.approx([71.7, 111.2, 111.2, 71.7, 132.3], abs=0.1)


def test_the_segments_of_a_track_are_not_joined(read):
    found = read(GPX.replace("</trk><trk><name>Link</name>", ""))
    assert (found.edges, found.column("name")[-1]) == (EDGES, "Creek")


def test_kml_keeps_its_data_and_names_what_is_no_line(read):
    data = '<ExtendedData><Data name="oneway"><value>FT</value></Data><SchemaData>'
    data += '<SimpleData name="lanes">2</SimpleData></SchemaData></ExtendedData>'
    ring = "<LinearRing><coordinates>8,50 9,50 9,51 8,50</coordinates></LinearRing>"
    others = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    others += "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink></kml>"
    found = read(KML.replace("Link</name>", f"Link</name>{data}").replace("</kml>", others))
    assert [found.column(name)[-1] for name in ("folder", "oneway", "lanes")] == [
        "Hills",
        "FT",
        "2",
    ]
    assert (found.edges, "1 unfollowed link, 1 polygon" in found.warnings) == (EDGES, True)


@pytest.mark.parametrize(("mode", "edges"), [("clampToGround", 5), ("relativeToGround", 3)])
def test_heights_in_kml_count_only_off_the_ground(read, mode, edges):
    head, _, link = KML.rpartition("<LineString>")
    raised = f"{head}<LineString><altitudeMode>{mode}</altitudeMode>{link.replace(',0', ',9')}"
    assert len(read(raised).edges) == edges


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GPX[:-9], "line 2: damaged or truncated XML"),
        (GPX.replace('lat="50.001"', 'lat="x"'), "feature 1: '8.001,x' is no longitude"),
        (GPX.replace('lat="50.001"', ""), "feature 1: .* is no longitude"),
        (KML.replace("8.0,50.001", "8.0;50.001"), "feature 2: .* is no longitude"),
        (KML.replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "never expanded"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "no lines, only 1 waypoint"),
    ],
    ids=range(6),
)
def test_damage_is_refused_with_its_place_and_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
