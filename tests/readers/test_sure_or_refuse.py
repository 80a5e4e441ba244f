"""An input with two readings is refused, and each option that the refusal offers gives its own."""

import io
import json

import openpyxl
import pytest

from eulerstr_spark import InputError, check, tour

RING = "Ann,Bob\nBob,Cy\nCy,Di\nDi,Ann\n"


def size(reading):
    return len({end for edge in reading.edges for end in edge}), len(reading.edges)


def geojson(*features):
    listed = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "LineString", "coordinates": at},
        }
        for own, at in features
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": listed})


PIPES = geojson(
    ({"from_node": "a", "to_node": "b"}, [[0, 0], [9, 0]]),
    ({"from_node": "c", "to_node": "d"}, [[9, 0], [9, 9]]),
)
SIDES = {"--bipartite": {"bipartite": True}}
HEADER = {"--header": {"header": True}, "--no-header": {"header": False}}


def columns(src, dst):
    return {f"--src {src!r} --dst {dst!r}": {"src": src, "dst": dst}}


@pytest.mark.parametrize(
    ("content", "options", "sizes"),
    [
        ("ant in hill\nbee in hive\nwasp in hive\n", columns(1, 3) | columns(1, 2), [5, 4]),
        ("1 1 2\n1 2 3\n1 3 4\n1 4 5\n1 5 2\n1 3 5\n", columns(2, 3), [5]),
        (
            "userId,movieId,stars\n1,2,5\n2,1,4\n2,7,4\n",
            SIDES | columns("userId", "movieId"),
            [5, 3],
        ),
        ("user,item\n1,1\n1,2\n2,2\n", SIDES | columns("user", "item"), [4, 2]),
        ("Alku,Loppu\n" + RING, HEADER, [4, 6]),
        ("source,target\nsource,a\na,target\n", HEADER, [3, 3]),
        ("5 4\n1 2\n1 3\n3 4\n3 5\n", HEADER, [5, 5]),
        ("1997,91,1,2\n2000,21,2,3\n1958,625,3,4\n2015,36,2,5\n1980,2,5,6\n", columns(3, 4), [6]),
        ("u,v\n1.5,-0.5\n2.5,1.5\n-0.7,3.5\n", columns("u", "v"), [5]),
        ("u,v\n1,-2\n2,1\n-4,3\n", columns("u", "v"), [5]),
        (
            "from,to,directed\n1,2,1\n2,3,1\n",
            {"--directed": {"directed": True}, "--undirected": {"directed": False}},
            [3, 3],
        ),
        (
            "".join(f"{at} {2 * at % 8} {(2 * at + 1) % 8}\n" for at in range(8)),
            {"--format adjlist": {"format": "adjlist"}} | columns(1, 2),
            [8, 8],
        ),
        (
            ",a,b,c\na,0,2,1\nb,2,0,1\nc,1,1,0\n",
            {f"--{name} weight": {name: "weight"} for name in ("weight", "multiplicity")},
            [3, 3],
        ),
        (
            ",x,y,z\nAnn,3,1,2\nBob,2,2,1\n",
            {"--format matrix --bipartite": {"format": "matrix", "bipartite": True, "weight": 3}},
            [5],
        ),
        ("1 2 3 4\n2 9\n3 8\n", {"--format adjlist": {"format": "adjlist"}}, [6]),
        (PIPES, {"--snap 0": {"snap": 0}} | columns("from_node", "to_node"), [3, 4]),
        (
            "a\tb\tc\td\te\n17\t0\t0\t1\t0\t1\n12\t0\t1\t0\t0\t1\n15\t0\t0\t0\t1\t0\n",
            {"--format matrix --bipartite": {"format": "matrix", "bipartite": True}},
            [7],
        ),
        (
            "V1,V2,V3,V4,V5\n0,0,1,0,1\n0,1,0,0,1\n1,0,0,1,0\n",
            {"--format matrix --bipartite": {"format": "matrix", "bipartite": True}},
            [8],
        ),
        ("hall;lab,21\nhall;gym,13\nlab;yard,17\ngym;lab,2\n", columns(1, 2), [7]),
        ("85 1 2\n26 2 3\n67 2 4\n48 2 5\n2 5 6\n55 3 1\n", columns(1, 2) | columns(2, 3), [9, 6]),
        ("e0;0;2\ne1;0;4\ne2;0;3\ne3;0;1\n", columns(2, 3), [5]),
        ("1 0 1\n2 0 2\n3 1 3\n4 2 4\n5 1 5\n6 3 6\n7 2 7\n8 1 3\n", columns(2, 3), [8]),
        ("city,rooms\nBonn,1\nBonn,3\nRome,2\nOslo,2\n", columns("city", "rooms"), [6]),
        ("1,Ann\n2,Bob\n3,Cy\n4,Di\n5,Eve\n", columns(1, 2), [10]),
        ("Ann 0\nBob 1\nCy 2\nDi 3\nEve 4\n", columns(1, 2), [10]),
        ("2 2 7\n5 5 9\n8 8 11\n13 13 20\n21 21 30\n", columns(1, 2), [5]),
        ("3\n1 2\n0 2\n0 1\n", {"--header": {"header": True}}, [3]),
        ("1: 2 40, 3\n2: 3\n3: 1\n", {"--delimiter": {"delimiter": ",", "format": "adjlist"}}, [4]),
        ("".join(f"{at}\t{at * at % 7 % 3 + 1}\n" for at in range(1, 31)), columns(1, 2), [30]),
        ("".join(f"{at},{at // 12}\n" for at in range(24)), columns(1, 2), [24]),
        ("Eve,Bob,ca. 5\nBob,Cy,2\nCy,Di,3\nDi,Bob,4\n", HEADER, [3, 4]),
        ('{"a": ["b c"], "b c": ["a "]}', {"--directed": {"directed": True}}, [3]),
        ("1 2 3\n0 2 4\n0 1 5\n0 4 5\n1 3 5\n2 3 4\n", {"--format csv": {"format": "csv"}}, [5]),
        ("2,1,4\n3,1,6\n4,1,7\n5,1,2\n6,1,2\n", columns(1, 2) | columns(1, 3), [6, 6]),
        ("0 3 3 6\n0 1 6 8\n0 2 8 2\n", columns(1, 2) | columns(3, 4), [4, 4]),
    ],
    ids=range(35),
)
def test_a_refusal_offers_options_that_work(read, content, options, sizes):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert all(flags in str(refusal.value) for flags in options)
    assert [size(read(content, **chosen))[0] for chosen in options.values()] == sizes


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("place,to\n" + RING, (4, 4)),
        ("3 2\n2 1\n1 3\n", (3, 3)),
        ("9 3\n3 5\n5 7\n7 20\n", (5, 4)),
        ("a,b\nc,d\nd,e\ne,c\n", (5, 4)),
        ("hub,a,5\nhub,b,6\nhub,c,2\n", (4, 3)),
        ("0 1 5\n0 2 7\n0 3 9\n", (4, 3)),
        ("follower_id,followee_id\n1,2\n2,3\n", (3, 2)),
        ("source,target,km\nsource,a,1\na,target,2\n", (3, 2)),
        ("1.1,1.2\n1.2,1.3\n1.3,1.1\n", (3, 3)),
        ("Eve,Fay\n" + RING * 60 + "Fay,Ann\n", (6, 242)),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0))\nPOINT EMPTY\nLINESTRING (0 0, 1 1)\n", (2, 1)),
        ("GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (0 0, 1 1))\n", (2, 1)),
        (
            json.dumps({"links": [{"at": [0, 1], "ends": pair} for pair in ([1, 2], [2, 3])]}),
            (3, 2),
        ),
        (PIPES.replace('"c"', '"b"'), (3, 2)),
        (PIPES.replace('"c"', "null"), (3, 2)),
        ("id1,id2,id3,id4\n0,1,1,0\n1,0,0,0\n1,0,0,1\n0,0,1,0\n", (4, 3)),
        ("V1,V2,V3,V4\n1,2,7,3\n2,3,5,3\n3,1,2,9\n", (3, 3)),
        ("// from, to and miles of each leg\nATL DFW 731\nDFW ORD 802\n", (3, 2)),
        ("// the legs\nATL DFW 731\nDFW ORD 802\n", (3, 2)),
        ("1 0 1\n2 0 1\n3 1 1\n4 2 1\n", (5, 4)),
        ("(2, 0);(0, 0)\n(0, 1);(1, 1)\n(1, 1);(1, 2)\n", (5, 3)),
        ("4\n0 1\n1 2\n2 3\n", (4, 3)),
        ("3\n4\n0 1 9\n1 2 8\n2 3 7\n3 1 6\n", (4, 4)),
        ("0: 1 2 # left, then right\n1: 2 3\n2: 3 0\n3: 1\n", (4, 7)),
        ("a pp b # seen twice\nb pp c\n", (3, 2)),
        ("no,name,A,B,C\n1,A,0,4,2\n2,B,4,0,3\n3,C,2,3,0\n", (3, 3)),
        ('{"nodes": ["a", "b", "c"], "roads": {"a": {"b": 2, "c": 5}, "b": {"c": 1}}}', (3, 3)),
        ("1,Ann\n2,Bob\n3,Ann\n4,Bob\n5,Ann\n", (7, 5)),
        ("Lot # 4,Quay\nQuay,Mill\nMill,Lot # 4\n", (3, 3)),
        ("V = {1, 2, 3}\n\n1;2\n2;3\n3;1\n", (3, 3)),
        ("".join(f"{at} {(at - 1) // 8}\n" for at in range(1, 41)), (41, 40)),
        ("".join(f"{at} {(at + 1) % 30}\n" for at in range(30)), (30, 30)),
        ("".join(f"{at} 0\n" for at in range(1, 31)), (31, 30)),
        ("1 4\n0 2\n1 3\n2 4\n3 0\n", (5, 5)),
        ("p,q,weight\np,r,1\nr,q,2\n", (3, 2)),
        ("99999,1e+05\n1e+05,7\n7,99999\n", (3, 3)),
    ],
    ids=range(36),
)
def test_evidence_that_leaves_one_reading_is_taken(read, content, found):
    assert size(read(content)) == found


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("0 3 tracts POLY_ID\n1 2\n2 3\n2 2\n1 3\n3 2\n1 2\n", "g", "GeoDa"),
        ("0 3 tracts POLY_ID\n1 2 0.5\n2 1 0.5\n", "g", "GeoDa"),
        ("3\n1 2\n2 3\n2 2\n1 3\n3 2\n1 2\n", "g.gal", "GeoDa"),
        ("NOMBRE : x\nVERTICES : 2\n( 1, 2) coste 5\n", "g", "arc-routing benchmark"),
        ("a 1\n( 1, 2) cost 5\n( 2, 3) cost 7\nb 2\n", "g", "short row|long row"),
        ('{"id":1,"label":"x","outE":{"knows":[{"inV":2}]}}\n{"id":2}\n', "g", "GraphSON"),
        ('{"@type": "tinker:graph", "@value": {"edges": []}}', "g", "GraphSON"),
        ("0,1\n1,2 # the bridge\n2,0\n", "g", "line 2: .* end in a comment"),
        ("0 1\n1 2 # the bridge\n2 0\n", "g", "line 2: .* a comment needs a line"),
        ("1: 2,40 3,30\n2: 1,40\n3: 1,30\n", "g", "seem to hold weights"),
        ('"edges": [\n{"a": 1, "b": 2},\n{"a": 2, "b": 3},\n]\n', "g", "part of a JSON object"),
        ("graph = {\n'a': ['b'],\n'b': ['a']}\n", "g", "literal of a program"),
        ("{'a': ['b', 'c'],\n'b': ['a', 'c']}\n", "g", "literal of a program"),
        ('{"nodes": ["0", "1"], "places": {"0": [0, 1], "1": [1, 0]}}', "g", "no known form"),
        ("5\n2,3,4\n1,3\n1,2,5\n1\n3\n", "g", "each line's own vertex"),
        ("5\n3 1 2 3\n2 0 2\n3 0 1 4\n1 0\n1 2\n", "g", "each line's own vertex"),
        (",a,b,b,c\na,0,1,1,0\nb,1,0,0,1\nb,1,0,0,1\nc,0,1,1,0\n", "g", "line 4: .* repeated"),
        (",a,,b,c\na,0,1,1,0\n,1,0,0,1\nb,1,0,0,1\nc,0,1,1,0\n", "g", "is empty"),
        ("from,to\n7,8\n8,4E+12\n", "g", "line 3: a spreadsheet may have rounded"),
        ("S\t1\tACGTA\nS\t2\tGTACC\n", "g", "eulerstr tigs"),
        ('{"osm3s": {}, "elements": [{"type": "Way", "nodes": [1, 2]}]}', "g", "the type 'Way'"),
        ("from,to,name,km\na,b,x,1\nTotal,,,460.75\n", "g", "line 3: .* a row of totals"),
        ("from,to,name,km\na,b,x,1\n,,Grand total,1\n", "g", "line 3: .* a row of totals"),
    ],
)
def test_a_refusal_names_the_cause_and_offers_nothing_that_would_misread(
    read, content, name, cause
):
    with pytest.raises(InputError, match=cause) as refusal:
        read(content, name)
    assert "adjlist" not in str(refusal.value)
    assert "--src" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "found"), [("0 1 0\n1 0 1\n0 1 0\n", None), ("1 2 3\n2 4 5\n", (5, 4))]
)
def test_the_suffix_adj_does_not_make_lists_of_a_matrix(read, content, found):
    if found:
        assert size(read(content, "g.adj")) == found
    else:
        with pytest.raises(InputError, match="--format matrix"):
            read(content, "g.adj")


def test_degrees_and_minutes_are_no_vertices(read):
    with pytest.raises(InputError, match="may not be a table of edges"):
        read("".join(f"48°{at}'10.5\"N 11°{at}'02.1\"E\n" for at in range(6)))


def test_a_line_of_sif_is_not_lost_to_no_break_spaces(read):
    assert read("a pp b\nNew\xa0York\n", "g.sif").edges == [("a", "b")]
    with pytest.raises(InputError, match="line 2: no-break spaces"):
        read("a pp b\nb\xa0pp\xa0c\n")


@pytest.mark.filterwarnings("error")
def test_an_entry_that_overflows_is_no_count(read):
    assert size(read(",a,b\na,0,1e999\nb,2,0\n")) == (2, 2)


def test_a_cell_that_is_merged_downwards_counts_in_each_row_below_the_header(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("edges")
    for row in [("from", "to", "length"), (None, None, "km"), ("a", "b", 1), (None, "c", 2)]:
        sheet.append(row)
    for cells in ("A1:A2", "B1:B2", "A3:A4"):
        sheet.merge_cells(cells)
    book.save(saved)
    assert read(saved.getvalue()).edges == [("a", "b"), ("a", "c")]


@pytest.mark.parametrize("end", ["2.001 0", "2.004 0.003", "1.999 0"])
def test_snapping_ends_that_overlap_adds_no_loop(read, end):
    assert size(read(f"LINESTRING (0 0, {end})\nLINESTRING (2 0, 4 0)\n", snap=0.01)) == (3, 2)


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_route_does_not_go_by_a_length_that_its_line_contradicts(tmp_path, unit):
    def write(last):
        lines = [[0, 0], [30, 0]], [[30, 0], [30, 40]], [[30, 40], [0, 0]]
        owns = ({"Length": unit * length} for length in (30, 40, last))
        (tmp_path / "map").write_text(geojson(*zip(owns, lines, strict=True)))

    def total(**options):
        running = {"mode": "postman", "engine": "local", "overwrite": True}
        return tour(tmp_path / "map", tmp_path / "route", **running, **options)["total_weight"]

    write(60)
    assert total() == pytest.approx(130 * unit)
    write(5)
    with pytest.raises(InputError, match=r"weight= Length.*weight= geometry"):
        total()
    assert (total(weight="Length"), total(weight="geometry")) == pytest.approx((75 * unit, 120))
    assert check(tmp_path / "map").has_circuit
