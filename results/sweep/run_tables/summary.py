"""What a sweep keeps of a result's summary."""

from typing import Any, get_type_hints

import polars as pl

from ....clearing.market.warnings import WHAT_IF
from ....clearing.result import ENDED, Summary
from .kinds import (
    COUNT,
    FLAG,
    NUMBER,
    TEXT,
    Cleared,
    RunColumns,
    RunTable,
    columns,
)

_TYPES = {float: NUMBER, int: COUNT, bool: FLAG}
_SCALARS = columns(TEXT, "status audit") | {
    name: dtype
    for name, hint in get_type_hints(Summary).items()
    for kind, dtype in _TYPES.items()
    if hint in (kind, kind | None) and name not in ("synthetic", "rebuilt")
}


def _figures(run: Cleared) -> dict[str, Any]:
    summary, good = run.result.summary, run.result.good
    return {
        **{name: getattr(summary, name) for name in _SCALARS},
        "good": good,
        "maximised": "welfare_at_declared_cost" if summary.settings["incomes"] == "costs" else "welfare",
        "within_limit": summary.status in ENDED and summary.seconds <= summary.settings["time_limit"],
        "error": summary.error or (None if good else _why_not_good(summary)),
        "warnings": "\n".join(summary.warnings) or None,
    }


def _why_not_good(summary: Summary) -> str:
    if summary.audit == "failed":
        return "The result failed its audit: see its warnings."
    return f"There is no settled result ({summary.status})."


def _timings(run: Cleared) -> pl.DataFrame:
    steps = run.result.summary.step_seconds
    return pl.DataFrame({"step": list(steps), "seconds": list(steps.values())})


SUMMARY = RunColumns(
    _SCALARS | columns(FLAG, "good within_limit") | columns(TEXT, "maximised error warnings"),
    _figures,
    needs_prices=False,
)
TIMINGS = RunTable("timings", {"step": TEXT, "seconds": NUMBER}, _timings, needs_prices=False)
ASSUMPTIONS = RunColumns(
    columns(TEXT, "assumptions"),
    lambda run: {"assumptions": "\n".join(n for n in run.session.notes if not n.startswith(WHAT_IF)) or None},
    needs_prices=False,
)
