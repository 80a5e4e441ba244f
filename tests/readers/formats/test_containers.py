"""Archives and workbooks."""

import gc
import gzip
import io
import sys
import tarfile
import tempfile
import zipfile

import openpyxl
import pytest

from eulerstr_spark import InputError, ResourceError
from eulerstr_spark.readers.formats import containers as archives
from eulerstr_spark.readers.text import text_file

EDGES = b"src,dst\n1,2\n2,3\n"
PATH = [(1, 2), (2, 3)]


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def tarred(files):
    saved = io.BytesIO()
    with tarfile.open(fileobj=saved, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return saved.getvalue()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.fixture(params=[zipped, tarred])
def packed(request):
    return request.param


@pytest.mark.parametrize(
    "files",
    [
        {"./g/edges.csv": EDGES, "g/README.md": b"1 2\n", "__MACOSX/._edges.csv": b"\0"},
        {"out.g": gzip.compress(b"% sym unweighted\n1 2\n2 3\n"), "meta.g": b"a b\n"},
        {
            "edges.csv": EDGES,
            "nodes.csv": b"id,name\n1,Ann\n",
            "about.txt": b"A path.\nIt is short.\n",
        },
        {"edges.xlsx": workbook(edges=[("u", "v"), *PATH])},
    ],
    ids=range(4),
)
def test_the_one_graph_of_an_archive_is_read(read, packed, files):
    reading = read(packed(files))
    assert (reading.edges, f"Read {next(iter(files))!r}" in reading.notes) == (PATH, True)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": EDGES, "b.csv": b"5,6\n"}, r"archive holds several graphs \('a.csv', 'b.csv'\)"),
        ({"README": b"1 2\n"}, "archive holds no graph"),
        ({"inner.zip": zipped({"a.csv": EDGES})}, "an archive in an archive"),
        ({"a.csv": EDGES + b"4\n"}, r"edges.txt \(a.csv\), line 4: a short row"),
        ({"genome.fa": b">x\nACGT\n"}, "FASTA"),
    ],
    ids=range(5),
)
def test_an_archive_without_one_sound_graph_is_refused(read, packed, files, cause):
    with pytest.raises(InputError, match=cause):
        read(packed(files))


def test_a_truncated_archive_is_refused(read, packed):
    content = packed({"a.csv": b"".join(b"%d,%d\n" % (at, at * at) for at in range(9000))})
    with pytest.raises(InputError, match="truncated"):
        read(content[: len(content) // 2])


def test_an_archive_may_expand_only_so_far(read, packed, monkeypatch):
    monkeypatch.setattr(text_file, "ALWAYS_ALLOWED_BYTES", 1000)
    assert read(packed({"a.csv": EDGES})).edges == PATH
    with pytest.raises(InputError, match="limit of 200 times its size"):
        read(packed({"a.csv": b"1,2\n" * 200_000}))
    monkeypatch.setattr(archives, "MAX_MEMBERS", 1)
    with pytest.raises(InputError, match="limit of 1 entries"):
        read(packed({"a.csv": EDGES, "README": b""}))


def test_unpacked_files_stay_in_their_folder_and_go_with_the_source(
    read, packed, tmp_path, monkeypatch
):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    reading = read(packed({"../../a.csv": EDGES}))
    assert [file.parent.parent.name for file in tmp_path.rglob("*.csv")] == ["scratch"]
    del reading
    gc.collect()
    assert list(tmp_path.rglob("*")) == [tmp_path / "scratch"]


def test_a_sheet_is_judged_as_text_is_and_its_numbers_have_no_doubt(read):
    rows = [
        [None, "Streets"],
        [],
        [None, "From", "To", "km"],
        [None, 1.0, "007", 1.234],
        [None, 2, 3, 2],
    ]
    for decimal in (None, "comma"):
        reading = read(workbook(streets=rows), weight="km", decimal=decimal)
        assert (reading.edges, reading.column("km")) == ([("1", "007"), ("2", "3")], [1.234, 2])
        assert (reading.warnings, reading.source.place_of(1)[-6:]) == ("", "line 5")


def test_the_sheet_is_the_one_that_names_endpoints_or_the_one_asked_for(read):
    edges, nodes = [("source", "target"), *PATH], [("id", "name"), (1, "Ann")]
    assert read(workbook(nodes=nodes, edges=edges)).edges == PATH
    content = workbook(old=edges[:2], new=edges)
    assert read(content, sheet="new").edges == PATH
    with pytest.raises(InputError, match="--sheet: 'Sheet', 'old', 'new'"):
        read(content)
    with pytest.raises(InputError, match=r"not an \.xlsx workbook"):
        read(EDGES, sheet="new")


def test_a_workbook_that_cannot_be_read_says_why(read, monkeypatch):
    with pytest.raises(InputError, match="not a readable workbook"):
        read(zipped({"xl/workbook.xml": "<"}))
    with pytest.raises(InputError, match="OpenDocument"):
        read(
            zipped(
                {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": ""}
            )
        )
    content = workbook(edges=PATH)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ResourceError, match=r"pip install 'eulerstr-spark\[formats\]'"):
        read(content)
