"""Read the spark-submit commands of docs/cluster.md, so that tests run what a reader would."""

import re
import shlex
from collections.abc import Iterable
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "cluster.md"


def recipes() -> dict[str, list[str]]:
    """Return the words of each recipe, by its heading."""
    section = PAGE.read_text().partition("\n## Recipes\n")[2].partition("\n## ")[0]
    commands = {}
    for part in section.split("\n### ")[1:]:
        [command] = re.findall(r"```sh\n(.*?)```", part, re.DOTALL)
        commands[part.partition("\n")[0]] = shlex.split(command.replace("\\\n", ""))
    return commands


def recipe(heading: str, names: dict[str, str], settings: Iterable[str] = ()) -> list[str]:
    """Return a recipe with these words in place of its example names, and with more settings.

    The settings come first, so that the recipe's own win.
    """
    program, *words = recipes()[heading]
    assert set(names) <= set(words), f"the recipe lacks {set(names) - set(words)}"
    flags = [word for setting in settings for word in ("--conf", setting)]
    return [program, *flags, *(names.get(word, word) for word in words)]
