"""Rules for the package's source that no linter checks."""

import re
from collections import defaultdict

from tests.support import ROOT


def test_no_two_public_classes_share_a_name():
    modules = defaultdict(list)
    for path in sorted(ROOT.glob("eulerstr_spark/**/*.py")):
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.MULTILINE):
            modules[name].append(str(path.relative_to(ROOT)))
    assert modules["InputError"] == ["eulerstr_spark/core/errors.py"]
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
