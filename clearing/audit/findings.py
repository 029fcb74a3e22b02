"""What the audit finds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Namer = Callable[[int], str]  # from a position in a flattened array to the user's name for it


@dataclass(frozen=True, slots=True)
class Violation:
    """A broken rule, told through its first offender."""

    rule: str
    message: str
    count: int = 1

    def __str__(self) -> str:
        others = f", and {self.count - 1:,} more like it" if self.count > 1 else ""
        return f"{self.message[:1].upper()}{self.message[1:]}{others} (rule {self.rule})."


class UnreadableResultError(Exception):
    """The result's tables do not fit the session, so no rule can be checked."""


class Findings:
    """Collects violations from checks on whole arrays."""

    def __init__(self) -> None:
        self.violations: list[Violation] = []

    def forbid(self, rule: str, broken: Any, name: Namer, problem: str, *figures: Any) -> None:
        """Report where `broken` is true. The offender's `figures` fill the braces in `problem`."""
        offenders = np.flatnonzero(broken)
        if offenders.size:
            first = int(offenders[0])
            shown = (_show(np.broadcast_to(figure, np.shape(broken)).flat[first]) for figure in figures)
            self.violations.append(Violation(rule, f"{name(first)} {problem.format(*shown)}", offenders.size))

    def compare(self, rule: str, name: Namer, what: str, stated: Any, true: Any, tolerance: Any) -> None:
        """Report where a stated figure is missing or is not the one that the rules give."""
        broken = ~(np.abs(np.subtract(stated, true)) <= tolerance)
        self.forbid(rule, broken, name, f"states {what} as {{}}, but it comes to {{}}", stated, true)


def _show(figure: Any) -> str:
    if isinstance(figure, str) or figure is None:
        return str(figure or "empty")
    return "empty" if np.isnan(figure) else f"{float(figure) + 0.0:,.12g}"
