"""Name, in the user's terms, the constraints that make a session infeasible."""

from collections import defaultdict

import numpy as np

from ...lp.solver import infeasibility_proof
from .direction import binaries
from .welfare import WelfareProblem

_MOST_NAMED = 12


class Infeasible(Exception):
    """No dispatch meets the session's constraints. The message says which are in conflict."""


def conflict(problem: WelfareProblem) -> Infeasible:
    program, whole = problem.program.copy(), binaries(problem)
    program.lower[whole], program.upper[whole] = 0, 1
    lead = "These constraints cannot all hold"
    if (proof := infeasibility_proof(program)) is None:
        program.lower[whole] = program.upper[whole] = 0
        program.upper[problem.at("unit_on")] = 1
        proof = infeasibility_proof(program)
        lead = "No choice of whole blocks, units and one-way flows meets these constraints"
    if proof is None:
        return Infeasible(
            "No choice of whole blocks, units and one-way flows meets the session's constraints."
        )
    used = np.abs(proof) > 1e-9 * np.abs(proof).max()
    bounds = np.abs(program.matrix.T @ proof) > 1e-9 * np.abs(proof).max()
    periods: dict[str, set[int]] = defaultdict(set)
    for named, involved in ((problem.rows, used), (problem.columns, bounds)):
        for name, places in named.items():
            for key, place in zip(
                places.keys[involved[places.at]], places.at[involved[places.at]], strict=True
            ):
                forced = named is problem.columns and program.lower[place] > 0
                if found := _describe(problem, name, int(key), bool(forced)):
                    periods[found[0]].add(found[1])
    parts = [what + _when(sorted(when)) for what, when in periods.items()]
    more = f"; and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
    return Infeasible(f"{lead}: {'; '.join(parts[:_MOST_NAMED])}{more}.")


def _when(periods: list[int]) -> str:
    if periods == [-1]:
        return ""
    if len(periods) > 2 and periods[-1] - periods[0] == len(periods) - 1:
        return f" in periods {periods[0] + 1} to {periods[-1] + 1}"
    return f" in period{'s' * (len(periods) > 1)} " + ", ".join(str(period + 1) for period in periods)


def _describe(problem: WelfareProblem, name: str, key: int, forced: bool) -> tuple[str, int] | None:
    """What a row or a column's bound stands for, and its period (-1 for the whole day)."""
    book = problem.book
    network, (owner, period) = book.network, divmod(key, book.periods)
    for limit in network.limits.values():
        if name in (limit.kind, *limit.columns):
            return limit.in_conflict(key)
    match name:
        case "balance":
            fixed = " and fixed exchange" if network.export[key] else ""
            return f"zone {book.zones[owner]}'s balance, with its orders{fixed},", period
        case "gradient_up" | "gradient_down":
            return f"unit {book.units.ids[owner]}'s load gradient", period
        case "level":
            last = period == book.periods - 1
            return f"store {book.stores.ids[owner]}'s {'final level' if last else 'range of levels'}", period
        case "charged" | "discharged":
            return f"store {book.stores.ids[owner]}'s power", period
        case "step" if forced:
            unit = book.units.ids[book.units.step_unit[key]]
            return f"unit {unit}'s scheduled stop", int(book.units.step_node[key] % book.periods)
    return None
