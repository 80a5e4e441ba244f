"""One run, as a step that may be killed and repeated. Start at ``run``, then read ``pipeline``."""
