"""The backend ``eulerstr`` of NetworkX.

Every ``import networkx`` runs this file, so it imports nothing.
"""

_ANY_TOUR = {"additional_docs": "Where several tours exist, this may be another than NetworkX's."}


def backend_info() -> dict[str, object]:
    """Tell NetworkX which functions the backend has."""
    return {
        "backend_name": "eulerstr",
        "project": "eulerstr-spark",
        "package": "eulerstr_spark",
        "short_summary": "Euler tours by compiled kernels, in this process.",
        "functions": {
            "is_eulerian": {},
            "is_semieulerian": {},
            "has_eulerian_path": {},
            "eulerian_circuit": _ANY_TOUR,
            "eulerian_path": _ANY_TOUR,
            "eulerize": {"additional_docs": "This needs the extra ``postman``."},
        },
    }
