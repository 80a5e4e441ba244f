"""What can be said of the recipes in docs/cluster.md without a cluster."""

from tests.recipes import recipes
from tests.support import ROOT


def test_no_recipe_drops_the_sites_defaults():
    assert recipes()
    for heading, words in recipes().items():
        assert not any(word.startswith("--properties-file") for word in words), heading
    assert "properties_file" not in (ROOT / "jobs" / "airflow_dag.py").read_text()


def test_a_test_names_every_recipe_that_is_not_marked_as_not_run():
    files = [*ROOT.glob("tests/cluster/*.py"), *ROOT.glob("tests/hadoop/*.py")]
    tests = "".join(file.read_text() for file in files)
    untested = [heading for heading in recipes() if f'"{heading}"' not in tests]
    assert untested == ["Kubernetes (not run)"]
