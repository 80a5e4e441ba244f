"""The files that a reader opens beside those that it is given."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from eulerstr_spark import InputError, ResourceError, tour
from eulerstr_spark.readers.sources import watch_input
from eulerstr_spark.routes.positions.rule_files import content_digest
from tests.routes.map_support import write_layer
from tests.support import read_rows

LOOP = ["LINESTRING (8 50, 8.001 50, 8 50.001, 8 50)"]


@pytest.fixture
def package(tmp_path):
    (tmp_path / "maps").mkdir()
    return write_layer(tmp_path / "maps/roads.gpkg", LOOP, name=["Mill"])


@pytest.fixture
def editor(package):
    """A program that has the GeoPackage open, and keeps its changes in the -wal file."""
    with closing(sqlite3.connect(package, isolation_level=None)) as database:
        for (name,) in [*database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")]:
            database.execute(f'DROP TRIGGER "{name}"')  # They call GDAL's functions.
        database.executescript("PRAGMA journal_mode = WAL; SELECT * FROM roads")
        yield database


@pytest.mark.parametrize("name", ["maps/roads.gpkg", "maps", "maps/*.gpkg", "link"])
def test_an_edit_that_is_still_in_the_wal_file_is_read(tmp_path, package, editor, name):
    (tmp_path / "link").symlink_to(package)
    tour(tmp_path / name, tmp_path / "tour")
    for street in ("Hill", "Kiln"):
        editor.execute("UPDATE roads SET name = ?", [street])
        with pytest.raises(InputError, match="overwrite=True"):
            tour(tmp_path / name, tmp_path / "tour")
        tour(tmp_path / name, tmp_path / "tour", overwrite=True)
        assert read_rows(tmp_path / "tour")[0]["name"] == street


def test_a_wal_file_counts_in_an_archive_and_for_an_area(tmp_path, package, editor, read_path):
    before = content_digest("--within", str(package))
    editor.execute("UPDATE roads SET name = 'Hill'")
    assert content_digest("--within", str(package)) != before
    zipped = shutil.make_archive(tmp_path / "all", "zip", package.parent)
    assert read_path(zipped).column("name") == ["Hill"]


@pytest.mark.parametrize("name", ["maps/roads.gpkg", "maps"])
def test_files_that_hold_no_rows_leave_the_input_the_same(tmp_path, package, name):
    report = tour(tmp_path / name, tmp_path / "tour")
    with watch_input(tmp_path / name) as listing:
        for suffix, size in {"wal": 0, "journal": 0, "shm": 32768}.items():
            package.with_suffix(f".gpkg-{suffix}").write_bytes(bytes(size))
        listing.require_unchanged()
    assert tour(tmp_path / name, tmp_path / "tour") == report


def test_a_geopackage_is_not_read_in_the_middle_of_a_write(tmp_path, package):
    tour(package, tmp_path / "tour")
    package.with_suffix(".gpkg-journal").write_bytes(bytes.fromhex("d9d505f920a163d7") + bytes(504))
    with pytest.raises(ResourceError, match="unfinished"):
        tour(package, tmp_path / "tour", overwrite=True)


@pytest.mark.parametrize("side", [".gpkg-wal", ".dbf", ".shx", ".prj", ".cpg"])
def test_a_side_file_must_not_change_during_a_run(package, side):
    path = package if "gpkg" in side else write_layer(package.with_suffix(".shp"), LOOP, name=["a"])
    with watch_input(path) as listing:
        path.with_suffix(side).write_text("changed")
        with pytest.raises(ResourceError, match="changed while"):
            listing.require_unchanged()


@pytest.fixture
def shapefiles(tmp_path):
    (tmp_path / "maps").mkdir()
    write_layer(tmp_path / "maps/1.shp", LOOP, a=["x"], b=["y"], name=["Kiln"])
    write_layer(tmp_path / "maps/2.shp", LOOP, a=["y"], b=["x"], name=["Mill"])
    return tmp_path / "maps"


def test_every_parts_columns_count_where_shapefiles_are_read_as_a_table(tmp_path, shapefiles):
    tour(shapefiles, tmp_path / "tour", src="a", dst="b")
    columns = shapefiles / "2.dbf"
    columns.write_bytes(columns.read_bytes().replace(b"Mill", b"Hill"))
    tour(shapefiles, tmp_path / "tour", src="a", dst="b", overwrite=True)
    assert {row["name"] for row in read_rows(tmp_path / "tour")} == {"Kiln", "Hill"}


def test_an_older_releases_result_is_computed_again_and_not_refused(tmp_path, package, editor):
    report = tour(package, tmp_path / "tour")
    del report["version"]
    (tmp_path / "tour/_report.json").write_text(json.dumps(report))
    editor.execute("UPDATE roads SET name = 'Hill'")
    tour(package, tmp_path / "tour")
    assert read_rows(tmp_path / "tour")[0]["name"] == "Hill"
