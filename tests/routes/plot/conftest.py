from pathlib import Path

import pytest

from eulerstr_spark import tour

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The example town's route, and its node list."""
    output = tmp_path_factory.mktemp("town") / "route"
    tour(EXAMPLES / "town-streets.csv", output, mode="postman", weight="length", start=1)
    return output, EXAMPLES / "town-nodes.csv"


@pytest.fixture
def written(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def toured(tmp_path, written):
    """The result for an edge file's text."""

    def run(text, output="result", **options):
        tour(written("edges", text), tmp_path / output, **options)
        return tmp_path / output

    return run
