"""A tour of an ordinary table loads few modules, and none of routes or genomes."""

import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TOUR = """
import sys
from eulerstr_spark.cli import main
assert not main(["tour", *sys.argv[1:], "--engine", "local", "--buffer-edges", "8", "--quiet"])
print(*(name.partition(".")[2] for name in sys.modules if name.startswith("eulerstr_spark.")))
"""
EDGES = [(vertex, (vertex + 1) % 20) for vertex in range(20)]
MOST_MODULES = 100


# Without a known header, detection must load the readers that judge the form of the lines.
@pytest.mark.parametrize(
    ("header", "most_readers"), [("src,dst\n", 30), ("here,there\n", 35), ("", 35), (None, 30)]
)
def test_a_tour_loads_only_what_it_needs(tmp_path, header, most_readers):
    path = tmp_path / "edges"
    if header is None:
        pq.write_table(pa.table([*zip(*EDGES, strict=True)], ["src", "dst"]), path)
    else:
        path.write_text(header + "".join(f"{src},{dst}\n" for src, dst in EDGES))
    printed = subprocess.check_output([sys.executable, "-c", TOUR, path, tmp_path / "tour"])
    products = [name.partition(".")[0] for name in printed.decode().splitlines()[-1].split()]
    assert not {"routes", "genomes"} & set(products)
    assert products.count("readers") <= most_readers
    assert 1 + len(products) <= MOST_MODULES
