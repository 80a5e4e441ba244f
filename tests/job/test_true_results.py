"""Whatever happens to a run, `_SUCCESS` stands only over the whole tour."""

import itertools
import shutil

import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, ResourceError, tour, verify
from eulerstr_spark.job import lock, on_driver
from eulerstr_spark.paper import placement as place
from eulerstr_spark.runtime.storage import LocalLocation
from tests.job.phases import CALLER_OF
from tests.support import snapshot, triangle_chain, write_edges

OPTIONS = {"engine": "local", "buffer_edges": 9, "max_run": 3}


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(place, "SMALLEST_PART_ROWS", 2)  # several parts
    return write_edges(tmp_path / "edges.parquet", triangle_chain(9))


def after(monkeypatch, owner, name, action):
    """Call `action` with the same arguments, once, when that function first returns."""
    real = getattr(owner, name)

    def followed(*arguments):
        monkeypatch.setattr(owner, name, real)
        outcome = real(*arguments)
        action(*arguments)
        return outcome

    monkeypatch.setattr(owner, name, followed)


@pytest.mark.parametrize("phase", ["circuit_find", "merge_round", "place"])
def test_a_run_that_lost_its_lease_leaves_its_successors_work_alone(
    tmp_path, source, monkeypatch, phase
):
    monkeypatch.setattr(lock, "_flock", lambda *_: None)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 3600)
    monkeypatch.setattr(lock, "SILENT_BEATS", 0)
    kept = set()

    def interrupt(*_):
        raise KeyboardInterrupt

    def successor(*_):
        with monkeypatch.context() as patch:
            patch.setattr("eulerstr_spark.job.outputs.FolderOutput.publish", interrupt)
            with pytest.raises(KeyboardInterrupt):
                tour(source, tmp_path / "tour", **OPTIONS)
        kept.update(tmp_path.glob(".tour.eulerstr/**/*.parquet"))

    after(monkeypatch, CALLER_OF[phase], phase, successor)
    with pytest.raises(ResourceError, match="another run"):
        tour(source, tmp_path / "tour", **OPTIONS)
    assert len(kept) > 2
    assert all(part.exists() for part in kept)
    assert tour(source, tmp_path / "tour", **OPTIONS)["resumed"]
    assert verify(source, tmp_path / "tour")["steps"] == 27


def files_in(result):
    return {path: changed for path, changed in snapshot(result).items() if path.is_file()}


DAMAGES = {
    "first part lost": lambda parts: parts[0].unlink(),
    "last part lost": lambda parts: parts[-1].unlink(),
    "part doubled": lambda parts: shutil.copy(parts[0], parts[1]),
    "part cut": lambda parts: parts[1].write_bytes(parts[1].read_bytes()[:-9]),
    "row lost": lambda parts: pq.write_table(pq.read_table(parts[1]).take([0, 2]), parts[1]),
}


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_parts_that_do_not_hold_every_step_once_are_not_published(
    tmp_path, source, monkeypatch, name, damage
):
    def place_and_damage(*arguments):
        real(*arguments)
        DAMAGES[damage](sorted(arguments[2].path.iterdir()))

    tour(source, tmp_path / name, start=0, **OPTIONS)
    old, real = files_in(tmp_path / name), on_driver.place
    with monkeypatch.context() as patch:
        patch.setattr(on_driver, "place", place_and_damage)
        with pytest.raises(ResourceError, match="damaged"):
            tour(source, tmp_path / name, start=5, overwrite=True, **OPTIONS)
    assert files_in(tmp_path / name) == old
    tour(source, tmp_path / name, start=5, overwrite=True, **OPTIONS)
    assert verify(source, tmp_path / name)["steps"] == 27


class Killed(BaseException):
    pass


def rename_by_copy(steps_left, backwards):
    """As an object store does it, in no promised order."""

    def step():
        if next(steps_left) == 0:
            raise Killed

    def rename(location, target):
        is_folder = location.is_folder()
        files = sorted(location.path.iterdir(), reverse=backwards) if is_folder else [location.path]
        for file in files:
            step()
            if is_folder:
                target.make_folder()
            shutil.copy(file, target.path)
        for file in files:
            step()
            file.unlink()
        location.delete()

    return rename


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_rename_that_is_cut_half_way_is_made_good_by_the_rerun(
    tmp_path, source, monkeypatch, name, backwards
):
    output = tmp_path / name
    for cut in itertools.count():
        tour(source, output, start=0, overwrite=True, **OPTIONS)
        with monkeypatch.context() as patch:
            patch.setattr(LocalLocation, "rename", rename_by_copy(itertools.count(-cut), backwards))
            try:
                tour(source, output, start=5, overwrite=True, **OPTIONS)
                break
            except Killed:
                pass
        if (output / "_SUCCESS").exists() or output.is_file():
            assert verify(source, output)["steps"] == 27
        tour(source, output, start=5, overwrite=True, **OPTIONS)
        assert verify(source, output, start=5)["steps"] == 27
        assert not (tmp_path / f".{name}.eulerstr").exists()
    assert cut >= 4


def test_what_is_put_beside_half_a_result_is_still_never_replaced(tmp_path, source, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(LocalLocation, "rename", rename_by_copy(itertools.count(-2), True))
        with pytest.raises(Killed):
            tour(source, tmp_path / "tour", **OPTIONS)
    (tmp_path / "tour/part-mine.parquet").write_text("precious")
    with pytest.raises(InputError, match="never replaced"):
        tour(source, tmp_path / "tour", overwrite=True, **OPTIONS)
