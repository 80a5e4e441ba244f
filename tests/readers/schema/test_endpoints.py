import json
import random
import re
from itertools import product

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError

TRIANGLE = [(1, 2), (2, 3), (3, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "OBJECTID,NAME,FNODE_,TNODE_,LENGTH\n1,High,1,2,3\n2,Low,2,3,4\n3,Mid,3,1,5\n",
        "OBJECTID,NAME,HERE,THERE,LENGTH\n1,High,1,2,3\n2,Low,2,3,4\n3,Mid,3,1,5\n",
        "FID,A,STREET,B\n1,1,High,2\n2,2,Low,3\n3,3,Mid,1\n",
        "length,lanes,p,q\n1,1,1,2\n2,2,2,3\n2,1,3,1\n",
        "road,p,q\nHigh,1,2\nHigh,2,3\nLow,3,1\n",
        "id,name,parent_id\n1,Ann,2\n2,Bob,3\n3,Cy,1\n",
        ",0,1\n9,1,2\n0,2,3\n4,3,1\n",
        "Unnamed: 0,p,q\n9,1,2\n0,2,3\n4,3,1\n",
        "x,y\n1,2\n2,3\n3,1\n",
        "1 is 2\n2 is 3\n3 is 1\n",
    ],
)
def test_the_endpoints_are_the_columns_that_are_named_so_or_share_their_values(read, content):
    assert read(content).edges == TRIANGLE


@pytest.mark.parametrize(
    "content",
    [
        "user,item,rating\n1,101,2\n2,102,1\n3,101,3\n",
        "actor,film\n1,70\n2,70\n3,80\n",
        "city1,city2,road\n1,2,High\n1,3,Low\n1,4,Mid\n",
        "1 101 2\n2 102 1\n3 101 3\n3 102 3\n",
    ],
)
def test_two_sides_that_share_nothing_are_read_where_nothing_else_could_be(read, content):
    source = read(content).source
    assert source.schema.names[:2] == list(source.listed_names[:2])


def test_a_large_sparse_graph_needs_no_names(read):
    ids = random.Random(0).sample(range(10**9), 2000)
    edges = list(zip(ids[:1000], ids[1000:], strict=True))
    rows = "".join(f"{src},{dst},{src % 7}\n" for src, dst in edges)
    assert read(rows).edges == read("here,there,cost\n" + rows).edges == edges


@pytest.mark.parametrize(
    "content",
    [
        "id,name\n1,Ann\n2,Bob\n",
        "name,age,city\nAnn,30,Oslo\nBob,41,Rome\n",
        "date,price\n2024-01-01,3\n2024-01-02,4\n",
        "city,country,mayor,population\nOslo,Norway,Ann,7\nRome,Italy,Bob,28\n",
        "id,x,y\n1,0.5,0.25\n2,0.75,0.5\n",
        "8.15,50.25\n8.25,50.75\n",
    ],
)
def test_a_table_of_something_else_is_refused_until_its_columns_are_named(read, content):
    with pytest.raises(InputError, match=r"may not be a table of edges.* --src and --dst"):
        read(content)
    assert len(read(content, src=1, dst=2).edges) == 2


@pytest.mark.parametrize(
    ("content", "both"),
    [
        (
            "X,7,OSL,ROM\nY,8,ROM,PAR\nY,8,PAR,OSL\n",
            r"'X' to '7' \(--src 1 --dst 2\) or 'OSL' to 'ROM' \(--src 3 --dst 4",
        ),
        ("0,1,2\n1,1,3\n2,2,3\n3,3,1\n4,3,2\n", r"--src 1 --dst 2.* or .*--src 2 --dst 3"),
        (
            "line,p,q,r,s\nX,1,2,a,b\nX,2,3,b,c\nY,3,1,c,a\n",
            "--src 'p' --dst 'q'.*--src 'r' --dst 's'",
        ),
        ("a b c\nb c d\nc d a\nd a b\n", "--format adjlist.*--src 1 --dst 2"),
    ],
)
def test_two_plausible_readings_are_both_shown(read, content, both):
    with pytest.raises(InputError, match=both):
        read(content)


def test_gephis_type_column_gives_the_direction(read):
    content = "Source,Target,Type\n" + "1,2,Directed\n" * 30
    assert read(content).source.directed
    assert not read(content, directed=False).source.directed
    assert not read(content.replace("Directed", "Undirected")).source.directed
    assert not read(content + "2,3,road\n").source.directed
    with pytest.raises(InputError, match=r"line 32: .* mixed: choose --directed or --undirected"):
        read(content + "2,3,Undirected\n", chunk_bytes=64)


def test_columns_of_zeros_beside_the_ends_make_no_matrix(read):
    edges = [(at + 2, at // 4) for at in range(12)]
    assert read("".join(f"{src},{dst},0,0,0,0\n" for src, dst in edges)).edges == edges


def test_a_second_header_that_could_be_an_edge_is_refused(read):
    content = "Ends,Ends,Cost\nhere,there,km\na,b,1\nb,c,2\nc,a,3\n"
    with pytest.raises(InputError, match=r"line 2: .* either an edge \(--header\), or a second"):
        read(content)
    assert len(read(content, header=True).edges) == 4
    assert len(read(content, src="here", dst="there").edges) == 3


def test_coordinates_in_a_header_alone_are_no_edge(read):
    with pytest.raises(InputError, match="no lines"):
        read("x1,y1,x2,y2\n")


PIPES = [(1, 2), (2, 3), (3, 4), (2, 5), (5, 6)]


@pytest.mark.parametrize(
    "header", ["Pipe,Upstream,Downstream", "No,US_MH,DS_MH", "Rohr,von,nach", "uid,bus1,bus2"]
)
@pytest.mark.parametrize("first", [0, 1])
def test_the_numbers_of_the_rows_are_no_endpoint(read, header, first):
    rows = "".join(f"{at},{src},{dst},80\n" for at, (src, dst) in enumerate(PIPES, first))
    assert read(f"{header},Length\n{rows}").edges == PIPES


def test_a_known_pair_wins_over_a_lone_known_name_and_copies_of_the_index(read):
    rows = "".join(f"{at},L{at},1,L{at},{src},{dst}\n" for at, (src, dst) in enumerate(PIPES))
    assert read("uid,idx,u,name,bus1,bus2\n" + rows).edges == PIPES


@pytest.mark.parametrize("span", ["2024-01-01,2024-12-31", "8:00,9:30", "0.5,1.25"])
def test_from_and_to_are_no_endpoints_if_they_hold_dates_times_or_measures(read, span):
    rows = "".join(f"{src},{dst},{span}\n" for src, dst in TRIANGLE)
    assert read("stop_a,stop_b,from,to\n" + rows).edges == TRIANGLE
    with pytest.raises(InputError, match="'from' and 'to' hold"):
        read("name,from,to\n" + "".join(f"{name},{span}\n" for name in "abc"))


def test_a_range_with_known_names_and_a_pair_that_shares_values_are_both_shown(read):
    with pytest.raises(InputError, match=r"--src 'p' --dst 'q'.*--src 'from' --dst 'to'"):
        read("p,q,from,to\na,b,1990,1995\nb,c,1995,2001\nc,a,1990,2001\n")


def test_a_timetable_is_refused(read):
    rows = [f"T{at // 3},6:{at:02}:00,6:{at + at % 2:02}:00,S{at % 4},{at % 3}" for at in range(9)]
    with pytest.raises(InputError, match="may not be a table of edges"):
        read("\n".join(["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *rows]))


def test_cross_streets_are_not_taken_for_junctions(read):
    avenues, streets, blocks = ["Ash", "Birch", "Cedar"], ["1st", "2nd", "3rd"], []
    for at, step in product(range(3), range(2)):
        across, down = f"{step} {at}, {step + 1} {at}", f"{at} {step}, {at} {step + 1}"
        blocks.append(f'{streets[at]},{avenues[step]},{avenues[step + 1]},"LINESTRING ({across})"')
        blocks.append(f'{avenues[at]},{streets[step]},{streets[step + 1]},"LINESTRING ({down})"')
    content = "\n".join(["street,from_street,to_street,the_geom", *blocks])
    with pytest.raises(InputError, match=r"--src 'from_street' .* 'the_geom' \(--snap 0\)"):
        read(content)
    assert len({end for edge in read(content, snap=0).edges for end in edge}) == 9
    with pytest.raises(InputError, match="cross streets"):
        read(re.sub(',(the_geom|".*")', "", content))


def test_ids_that_fit_the_lines_win_where_the_lines_have_gaps(read):
    content = 'WKT,n,p,q\n"LINESTRING (0 0, 9 0)",x,a,b\n"LINESTRING (9 0, 9 9)",y,b,c\n'
    assert read(content).edges == [(0, 1), (1, 2)]
    assert read(content.replace("(9 0", "(9 0.1")).edges == [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    "content",
    [
        "p,q,r\n1,2,9\n2,3,9\n",
        "user,friend,kind\nAnn,Bob,x\nBob,Cy,y\n",
        "A,B\nB,C\n",
        "n1,n2\nn3,n4\n",
        "from,to,directed\n1,2,0\n2,3,0\n",
    ],
)
def test_a_table_with_one_plausible_reading_gets_no_warning(read, content):
    reading = read(content)
    assert (len(reading.edges), reading.warnings) == (2, "")


@pytest.mark.parametrize("units", [",,,-", ",,,m", "-,-,-,-", ",,,[km]", ",,(text),(m)"])
def test_a_row_of_units_is_skipped(read, units):
    assert read(f"from,to,name,length\n{units}\n1,2,a,5\n2,3,b,6\n3,1,c,7\n").edges == TRIANGLE


def test_a_row_of_types_is_skipped(read):
    assert read("no,fBus,tBus,r\nint,int,int,pu\n1,1,2,.1\n2,2,3,.2\n3,3,1,.3\n").edges == TRIANGLE


@pytest.mark.parametrize(
    "content",
    [
        "road,from,to\nA1,0,120\nA1,120,310\nB2,0,75\nB2,75,120\n",
        "segment,link,start_lr,end_lr\n1,a,64,264\n2,b,64,264\n3,c,15,215\n4,d,20,300\n",
        "trip_id,stop_id,stop_sequence\n1,2,1\n1,3,2\n2,3,1\n2,1,2\n",
        "route_id,agency_id,route_short_name,route_long_name,route_type\nA,X,,Up,3\nB,X,,Down,3\n",
        "3.5,0.8,3.6,0.9\n3.6,0.9,3.7,3.5\n3.7,3.5,3.8,1.2\n",
        "before,after\n83,80\n69,76\n85,80\n74,70\n62,62\n62,86\n",
        "chrom,start,end\n" + "".join(f"chr1,{at}00,{at}50\n" for at in range(1, 7)),
        "segid,street,length\n" + "".join(f"{at},Road {at // 4},7.5\n" for at in range(12)),
    ],
)
def test_ranges_stops_and_inventories_are_no_edges(read, content):
    with pytest.raises(InputError, match="may not be a table of edges"):
        read(content)


@pytest.mark.parametrize("names", ["Upstream,Downstream", "from,to"])
def test_known_names_above_an_attribute_of_the_vertices_have_a_rival(read, names):
    rows = "".join(f"{90 - src // 2},{90 - dst // 2},M{src},M{dst}\n" for src, dst in PIPES)
    with pytest.raises(InputError, match="--src 'MH_A' --dst 'MH_B'"):
        read(f"{names},MH_A,MH_B\n{rows}")


def test_a_map_whose_ids_pass_over_a_crossing_has_two_readings(read):
    lines = [[[0, 1], [1, 1], [2, 1]], [[1, 0], [1, 1], [1, 2]]]
    features = [
        {
            "type": "Feature",
            "properties": {"FNODE": 2 * at, "TNODE": 2 * at + 1},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for at, line in enumerate(lines)
    ]
    content = json.dumps({"type": "FeatureCollection", "features": features})
    with pytest.raises(InputError, match=r"5 vertices .*--snap 0.* 4 and 2 \(--src 'FNODE'"):
        read(content)
    assert read(content, src="FNODE", dst="TNODE").edges == [(0, 1), (2, 3)]
    assert len(read(content, snap=0).edges) == 4


def test_values_that_python_cannot_hold_do_not_stop_the_choice(tmp_path, read_path):
    times = pa.array([2**62] * 3, pa.timestamp("us", "Mars/Base"))
    records = pa.StructArray.from_arrays([times], ["at"])
    columns = {"at": times, "log": records, "src": [1, 2, 3], "dst": [2, 3, 1]}
    pq.write_table(pa.table(columns), tmp_path / "edges.parquet")
    assert read_path(tmp_path / "edges.parquet").edges == TRIANGLE
