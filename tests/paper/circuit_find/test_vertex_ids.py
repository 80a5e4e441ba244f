import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark.paper.circuit_find import vertex_ids
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds

_RANDOM = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 5000).tolist()


@pytest.mark.parametrize(
    "distinct",
    [
        [*range(3000), *range(2**40, 2**40 + 3000)],
        [number << 32 for number in range(5000)],
        _RANDOM,
        [f"é{number}" for number in _RANDOM] + ["007", "7"],
    ],
)
def test_ids_are_numbered_by_first_appearance_while_the_table_grows(distinct):
    values = pa.array(distinct).take(np.random.default_rng(1).integers(len(distinct), size=20_000))
    src, dst = values[:10_000], values[10_000:]
    ids = VertexIds(values.type)
    ends = np.concatenate([ids.encode(src[:777], dst[:777]), ids.encode(src[777:], dst[777:])])

    listed = [end for edge in zip(src.to_pylist(), dst.to_pylist(), strict=True) for end in edge]
    numbers = {value: number for number, value in enumerate(dict.fromkeys(listed))}
    assert ends.tolist() == [numbers[value] for value in listed]
    assert ids.decode(ends).to_pylist() == listed
    assert ids.find(str(listed[-1])) == numbers[listed[-1]]


def test_texts_with_one_hash_stay_apart(monkeypatch):
    # Texts of one length collide, and their next keys are those of longer texts.
    monkeypatch.setattr(vertex_ids, "hash_texts", lambda offsets, _: np.diff(offsets).astype(int))
    texts = np.array(["", "a", "b", "c", "ab", "ac", "abc", "é"])
    ids = VertexIds(pa.string())
    for src, dst in np.random.default_rng(0).choice(texts, (8, 2, 3)):
        ends = ids.encode(pa.array(src), pa.array(dst))
        assert ids.decode(ends).to_pylist() == np.column_stack([src, dst]).ravel().tolist()
    assert sorted(ids.all_texts().to_pylist()) == sorted(texts)


@pytest.mark.parametrize("spelled", ["007", "7.0", "x", "", str(2**70)])
def test_only_the_exact_spelling_finds_an_integer_id(spelled):
    ids = VertexIds(pa.int64())
    ids.encode(pa.array([7]), pa.array([0]))
    assert ids.find(spelled) is None
