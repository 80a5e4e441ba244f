import pytest

from eulerstr_spark import tour, verify
from tests.readers.conftest import read, read_path  # noqa: F401


@pytest.fixture
def route(tmp_path):
    """Tour a file, or edges written like ``a,b,3 b,c,4``. Returns the verified report.

    The third column is the weight, and ``more`` names those after it.
    """

    def run(edges, more="", **options):
        source = edges
        if isinstance(edges, str):
            source = tmp_path / "edges.csv"
            weighted = edges.split()[0].count(",") >= 2
            header = ",".join(["src,dst,length" if weighted else "src,dst", *more.split()])
            source.write_text("\n".join([header, *edges.split()]) + "\n")
            options.setdefault("weight", "length" if weighted else None)
        report = tour(source, tmp_path / "route", mode="postman", overwrite=True, **options)
        verify(source, tmp_path / "route")
        return report

    return run
