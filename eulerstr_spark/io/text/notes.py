"""What was detected or assumed while reading."""

from eulerstr_spark.core.progress import log


class Notes:
    """Keeps the first sentence on each topic, so that a thousand parts do not say it each."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self._topics: set[str] = set()

    def add(self, topic: str, sentence: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self.sentences.append(sentence)


def log_notes(sentences: list[str]) -> None:
    for sentence in sentences:
        log.info("%s", sentence)
