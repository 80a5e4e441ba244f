"""What can be said of the recipes in docs/cluster.md without a cluster."""

import ast

import pytest

from eulerstr_spark.cli import main
from tests.recipes import recipes
from tests.support import ROOT


def test_no_recipe_drops_the_sites_defaults():
    assert recipes()
    for heading, words in recipes().items():
        assert not any(word.startswith("--properties-file") for word in words), heading
    assert "properties_file" not in (ROOT / "jobs" / "airflow_dag.py").read_text()


@pytest.mark.parametrize("heading", recipes())
def test_the_job_of_a_recipe_takes_its_arguments(heading, tmp_path, monkeypatch):
    """Run the words after the script here, with a triangle and local folders for its places."""
    words = recipes()[heading]
    [script] = [word for word in words if word.endswith("/euler_tour.py")]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges").write_text("src,dst\n0,1\n1,2\n2,0\n")
    arguments = [word.rpartition("/")[2] for word in words[words.index(script) + 1 :]]
    assert main(["tour", *arguments, "--engine=local"]) == 0
    assert main(["verify", *arguments[:2]]) == 0


def test_a_test_on_a_cluster_submits_every_recipe_that_is_not_marked_as_not_run():
    files = ROOT.glob("tests/*/*.py")
    submitted = {
        getattr(node.args[0], "value", None)
        for file in files
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("recipe", "job.start")
        if node.args
    }
    for heading in recipes():
        assert (heading in submitted) != heading.endswith("(not run)"), heading
