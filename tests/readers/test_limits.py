"""Input beyond a stated limit is refused, and none crashes a parser."""

import gzip
import io
import json
import zipfile

import openpyxl
import pytest

from eulerstr_spark import InputError
from eulerstr_spark.readers.formats import workbooks
from eulerstr_spark.readers.text import row_reader, text_file


def workbook(cell, row_number="9"):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [("src", "dst"), *[(1, 2)] * 5]:
        book.active.append(row)
    book.active[cell] = 1
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="9"', f'r="{row_number}"'.encode()))
    return changed.getvalue()


def test_a_far_cell_of_a_sheet_is_not_padded_out(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_ROWS", 1000)
    monkeypatch.setattr(workbooks, "ALWAYS_ALLOWED_CELLS", 50_000)
    with pytest.raises(InputError, match="a row beyond the limit of 1,000"):
        read(workbook("A9", 10**12))
    with pytest.raises(InputError, match="more than the limit of 50,000 cells"):
        read(workbook("XFD9"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape",
    [
        "GEOMETRYCOLLECTION (" * 40_000 + "POINT (0 0)" + ")" * 40_000,
        "010700000001000000" * 40_000 + "0101000000" + "00" * 16,
        "00000003EF00000001" * 40_000 + "0101000000" + "00" * 16,
    ],
    ids=["wkt", "wkb", "big-endian wkb"],
)
def test_nested_collections_do_not_reach_shapely(read, shape):
    with pytest.raises(InputError, match=r"line 3: .* at most 1,000 collections"):
        read(f'wkt,name\n"LINESTRING (0 0, 1 1)",a\n"{shape}",b\n')
    edges = f'u,v,wkt\n1,2,"MULTILINESTRING ((0 0, 1 1), (1 1, 2 2))"\n2,3,"{shape}"\n'
    assert len(read(edges, src="u", dst="v", distinct=True).edges) == 2


def test_nested_collections_of_geojson_are_refused(read):
    shape = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    for _ in range(300):
        shape = {"type": "GeometryCollection", "geometries": [shape]}
    with pytest.raises(InputError, match="nested deeper than the limit"):
        read(json.dumps(shape))


def test_the_lines_below_an_open_quote_are_not_parsed_again_and_again(read, monkeypatch):
    parsed, parse = [], row_reader.RecordReader._parse_untidy
    monkeypatch.setattr(
        row_reader.RecordReader, "_parse_untidy", lambda *given: parsed.append(1) or parse(*given)
    )
    with pytest.raises(InputError, match="line 2: a quote is opened and never closed"):
        read('src,dst\n1,"2\n' + '3,""\n' * 1000, chunk_bytes=100)
    assert len(parsed) == 1


@pytest.mark.parametrize("nodes", [400, pytest.param(20_000, marks=pytest.mark.process)])
def test_a_product_of_subgraphs_in_dot_is_bounded(read, nodes):
    one, other = (" ".join(f"{side}{at}" for at in range(nodes)) for side in "ab")
    with pytest.raises(InputError, match="expands beyond the limit"):
        read(f"graph {{ {{{one}}} -- {{{other}}} }}")


@pytest.mark.parametrize("start", ['{"edges": [', '<osm version="0.6">', "<graphml>", ""])
def test_text_may_expand_only_so_far_unless_it_is_rows(read, monkeypatch, start):
    monkeypatch.setattr(text_file, "ALWAYS_ALLOWED_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 200 times its size"):
        read(gzip.compress(start.encode() + b" " * 500_000))
    assert len(read(gzip.compress(b"src,dst\n" + b"1,2\n" * 30_000)).table) == 30_000


def test_comments_before_the_first_row_are_not_held_without_end(read, monkeypatch):
    monkeypatch.setattr(text_file, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="no row within the limit"):
        read("# a comment\n" * 50_000 + "1 2\n", format="csv")
