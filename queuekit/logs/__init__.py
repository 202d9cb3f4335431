"""From a real log to a model, and from a model to a number of servers."""

HOUR, DAY = 3600, 86_400
SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": HOUR, "d": DAY}


class LogWarning(UserWarning):
    """Rows of a log were dropped, or the log is at odds with the model fitted to it."""
