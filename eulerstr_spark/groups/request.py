"""What is asked of each key, and what the keys have given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from eulerstr_spark.core.diagnosis import EXAMPLES, Diagnosis, listing
from eulerstr_spark.core.errors import InputError, NotEulerianError, ResourceError
from eulerstr_spark.core.options import ReadOptions, TourOptions, flag
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind
from eulerstr_spark.readers.sources.in_memory import RowsSource
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import distinct_names

COUNTS = ("edges", "vertices", "components", "trails", "unbalanced_vertices")
"""The columns of a key's diagnosis."""
_SUMMED = (
    *("keys", "skipped_keys", "edges", "steps", "vertices", "components", "trails"),
    *("total_weight", "repeated_weight", "repeated_edges", "lower_bound", "left_out_edges"),
)
_ERRORS = {kind.__name__: kind for kind in (InputError, ResourceError)}

Totals = dict[str, Any]
"""The report's numbers for some keys, with examples of those that have no tour. It is JSON."""


@dataclass(frozen=True)
class Request:
    edges: RowsSource
    """What the input says of its edges, without any rows."""
    key_columns: list[int]
    options: TourOptions | None
    """None asks for the diagnosis of every key, and for no tour."""
    find: CircuitFind | None = None
    """It finds a route."""
    memory_limit: int | None = None

    @classmethod
    def of(
        cls,
        source: EdgeSource,
        reading: ReadOptions,
        options: TourOptions | None = None,
        find: CircuitFind | None = None,
        memory_limit: int | None = None,
    ) -> Request:
        if find is not None and (source.as_listed.own_oneway is not None or reading.cover):
            raise InputError(
                "--group-by cannot keep a map's own rules of the road: route each alone"
            )
        for name in ("start", "end", "first_edge") if options and not find else ():
            if getattr(options, name) is not None:
                raise InputError(f"with --group-by, {flag(name)} applies only to --mode postman")
        return cls(RowsSource(source), source.key_columns(reading), options, find, memory_limit)

    @property
    def diagnosis_schema(self) -> pa.Schema:
        """The key, its counts, and for a key without a tour the reason."""
        ours = dict.fromkeys(COUNTS, pa.int64()) | ({"reason": pa.string()} if self.options else {})
        keys = [self.edges.schema.field(at) for at in self.key_columns]
        taken = [*ours, "has_circuit", "has_path"]  # ``check`` adds these two.
        names = distinct_names([*taken, *(key.name for key in keys)])[len(taken) :]
        return pa.schema([*zip(names, (key.type for key in keys), strict=True), *ours.items()])

    def has_tour(self, trails: Any, open_ends: Any) -> Any:
        """Tell for one key, or for an array of them, whether the mode allows such trails."""
        mode = self.options.mode if self.options else None
        return (mode == "trails") | (trails <= 1) & ((mode == "path") | (open_ends == 0))


def summed(totals: Sequence[Mapping[str, Any]]) -> Totals:
    """Join the totals of several tasks or keys. An error in one of them is raised."""
    for one in totals:
        if "error" in one:
            raise _ERRORS[one["error"]](one["message"])
    joined: Totals = dict.fromkeys(_SUMMED[:7], 0)
    for name in _SUMMED:
        if found := [one[name] for one in totals if name in one]:
            joined[name] = sum(found)
    if "total_weight" in joined:
        joined["optimal"] = all(one.get("optimal", True) for one in totals)
    examples = [example for one in totals for example in one.get("skipped_examples", ())]
    refusal = next((one["refusal"] for one in totals if one.get("refusal")), None)
    return joined | {"skipped_examples": examples[:EXAMPLES], "refusal": refusal}


def settled(totals: Totals, options: TourOptions) -> Totals:
    """Return the report's keys. Raises if some key has no tour, unless those are to be skipped."""
    refusal = totals.pop("refusal")
    if options.mode == "postman":
        totals = {"total_weight": 0.0, "repeated_weight": 0.0, "optimal": True} | totals
    if not (count := totals["skipped_keys"]):
        return totals
    tour = "route" if options.mode == "postman" else f"Euler {options.mode}"
    named = listing([f"({example})" for example in totals["skipped_examples"]], count)
    keys = counted(totals["keys"] + count, "key")
    message = f"no {tour} for {count:,} of {keys}: {named}"
    if options.on_no_tour == "skip":
        log.warning("%s. They are left out.", message)
        return totals
    counts = refusal["diagnosis"]
    counts["unbalanced_examples"] = [*map(tuple, counts["unbalanced_examples"])]
    message += f". --on-no-tour skip leaves them out. The first: {refusal['reason']}"
    raise NotEulerianError(message, Diagnosis(**counts), explain=options.mode != "postman")
