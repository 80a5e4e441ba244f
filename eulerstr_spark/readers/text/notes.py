"""What was detected or assumed while reading."""

from collections.abc import Iterable

from eulerstr_spark.core.progress import log


class _Warning(str):
    """A sentence that --quiet does not hide."""


class Notes:
    """What the readers assumed: one sentence on each topic, however many files repeat it."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self.reasons: list[str] = []
        """The facts for and against each candidate reading of a table, a line for each."""
        self._topics: set[str] = set()

    def add(self, topic: str, sentence: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self.sentences.append(sentence)

    def warn(self, topic: str, sentence: str) -> None:
        """Add a warning, for an assumption that gives another graph or weights if it is wrong."""
        self.add(topic, _Warning(sentence))


def log_notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        (log.warning if isinstance(sentence, _Warning) else log.info)("%s", sentence)
