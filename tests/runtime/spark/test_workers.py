import gc
import sys
from types import ModuleType

import pytest

from eulerstr_spark.runtime.spark.workers import OWN_WORKERS, freeze_imports, without_zip


@pytest.mark.parametrize(("installed", "is_kept"), [("one", False), ("other", True), ("no", True)])
def test_the_zip_is_dropped_only_for_the_same_pyspark(tmp_path, installed, is_kept):
    for site in ("one", "other"):
        (tmp_path / site / "pyspark").mkdir(parents=True)
        (tmp_path / site / "pyspark/__init__.py").touch()
    path = [str(tmp_path / "one/pyspark/python/lib/pyspark.zip"), str(tmp_path / installed)]
    assert without_zip(path) == (path if is_kept else path[1:])


def test_objects_are_frozen_only_in_our_own_workers_and_after_an_import(monkeypatch):
    frozen = []
    monkeypatch.setattr(gc, "freeze", lambda: frozen.append(len(sys.modules)))
    freeze_imports()
    assert frozen == []
    monkeypatch.setenv(OWN_WORKERS, "1")
    freeze_imports()
    frozen.clear()
    freeze_imports()
    monkeypatch.setitem(sys.modules, "newly_imported", ModuleType("newly_imported"))
    freeze_imports()
    assert frozen == [len(sys.modules)]
