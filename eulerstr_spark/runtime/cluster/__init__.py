"""Storage as the executors see it."""
