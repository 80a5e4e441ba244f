import pyarrow as pa
import pytest

from eulerstr_spark import NotEulerianError, check, tour
from eulerstr_spark.core.look_alikes import find_look_alikes

SPELLINGS = [
    ("c\u00e9", "ce\u0301", r"'ce\u0301'"),
    ("Ann", "Ann\u00a0", r"'Ann\xa0'"),
    ("Elm Road", "Elm  Road", "'Elm  Road'"),
    ("Ann", "A\u200bnn", r"'A\u200bnn'"),
    ("Юля", "юля", "'юля'"),
    ("Straße", "STRASSE", "'STRASSE'"),
    ("2", "2.0", "'2.0'"),
]


def open_triangle(folder, one, other):
    (folder / "edges.csv").write_text(f"from,to\n{one},b\nb,c\nc,{other}\n", "utf-8")
    return folder / "edges.csv"


@pytest.mark.parametrize(("one", "other", "shown"), SPELLINGS)
def test_ids_stay_exact_and_both_spellings_are_shown(tmp_path, one, other, shown):
    diagnosis = check(open_triangle(tmp_path, one, other))
    assert (diagnosis.vertices, diagnosis.look_alike_ids) == (4, [[one, other]])
    assert shown in str(diagnosis).partition("look alike")[2]


def test_different_ids_are_not_alike():
    assert find_look_alikes(pa.array(["2", "20", "2.5", "2.05", "e", "é", "a.0", "a"])) == []


def test_a_graph_with_a_circuit_gets_no_remark(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\na,A\nA,a\n")
    assert check(tmp_path / "edges.csv").look_alike_ids == []


def test_a_refusal_shows_them(tmp_path):
    with pytest.raises(NotEulerianError, match="'Ann' and 'ann'"):
        tour(open_triangle(tmp_path, "Ann", "ann"), tmp_path / "tour")


@pytest.mark.parametrize("mode", ["path", "postman"])
def test_a_mode_that_copes_with_the_gap_warns(tmp_path, caplog, mode):
    tour(open_triangle(tmp_path, "Ann", "ann"), tmp_path / "tour", mode=mode, engine="local")
    assert any(r.levelname == "WARNING" and "'Ann' and 'ann'" in r.message for r in caplog.records)
