"""The network limits that a result reaches, judged by its flows and positions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from clearrun.results.day.explain.day import MW, Day, ramp_reached, reached
from clearrun.results.day.explain.words import Row

_NAMES = {
    "branch": "branch {}",
    "patched_branch": "branch {} (patched to keep flows intuitive)",
    "line_ramp": "the ramp of line {}",
    "set_ramp": "the ramp of line set {}",
    "position_ramp": "the ramp on the net position of {}",
    "daily_ramp": "the daily energy ramp of {}",
    "gradient": "the load gradient of unit {}",
    "parent": "the link from block {} to its parent",
    "group": "exclusive group {}",
}


@dataclass(frozen=True, order=True)
class Limit:
    """A constraint that stands at its bound, and so may have a shadow price.

    `kind` is that of the `constraints` table, or `gradient`, `parent` or `group`. Period 0 is the day.
    """

    kind: str
    id: str
    period: int = 0

    @property
    def name(self) -> str:
        return _NAMES[self.kind].format(self.id)


Terms = dict[Limit, float]  # the coefficient of some quantity in each limit that it enters


def flow_terms(day: Day) -> dict[tuple[str, int], Terms]:
    """For each line and period, the reached ramps and branches that its flow enters."""
    terms: dict[tuple[str, int], Terms] = defaultdict(dict)
    for limit, lines in _reached_flow_ramps(day):
        for line in lines:
            terms[line, limit.period][limit] = 1.0
            terms[line, limit.period - 1][limit] = -1.0
    for limit, coefficients in _reached_branches(day):
        for line, coefficient in coefficients.items():
            terms[line, limit.period][limit] = coefficient
    return terms


def position_terms(day: Day) -> dict[tuple[str, int], Terms]:
    """For each zone and period, the reached ramps that its net position enters."""
    terms: dict[tuple[str, int], Terms] = defaultdict(dict)
    periods = range(1, day.session.periods + 1)
    for row in day.session.zones.iter_rows(named=True):
        zone = row["zone"]
        positions = [row["previous_position"], *(day.prices[zone, t]["net_position"] for t in periods)]
        energy = sum(positions[1:]) * day.session.hours
        daily = ramp_reached(row["previous_energy"], energy, row["daily_ramp_up"], row["daily_ramp_down"])
        for period in periods:
            if ramp_reached(positions[period - 1], positions[period], row["ramp_up"], row["ramp_down"]):
                limit = Limit("position_ramp", zone, period)
                terms[zone, period][limit], terms[zone, period - 1][limit] = 1.0, -1.0
            if daily:
                terms[zone, period][Limit("daily_ramp", zone)] = 1.0
    return terms


def shadow_prices(day: Day) -> dict[Limit, float]:
    """EUR/MWh of the network limits that have one; negative for a ramp that stops a fall."""
    shadows: dict[Limit, float] = defaultdict(float)
    for row in day.result.constraints.iter_rows(named=True):
        sign = -1 if row["direction"] == "down" else 1
        shadows[Limit(row["kind"], row["id"], row["period"] or 0)] += sign * row["shadow_price"]
    return shadows


def at_capacity(line: Row) -> bool:
    return reached(line["flow"], line["capacity_forward"]) or reached(
        -line["flow"], line["capacity_backward"]
    )


def _reached_flow_ramps(day: Day) -> Iterator[tuple[Limit, list[str]]]:
    def before(line: str, period: int) -> float | None:
        flow: float | None = day.lines[line, period - 1]["flow"] if period > 1 else None
        return day.lines[line, 1]["previous_flow"] if flow is None else flow

    for (name, period), line in day.lines.items():
        if ramp_reached(before(name, period), line["flow"], line["ramp_up"], line["ramp_down"]):
            yield Limit("line_ramp", name, period), [name]

    for (name,), rows in day.session.line_sets.sort("id").group_by("id", maintain_order=True):
        members = rows["line"].to_list()
        for period in range(1, day.session.periods + 1):
            earlier = [flow for line in members if (flow := before(line, period)) is not None]
            now = sum(day.lines[line, period]["flow"] for line in members)
            if len(earlier) == len(members) and ramp_reached(
                sum(earlier), now, *_ramps(rows.row(0, named=True))
            ):
                yield Limit("set_ramp", str(name), period), members


def _ramps(row: Row) -> tuple[float | None, float | None]:
    return row["ramp_up"], row["ramp_down"]


def _reached_branches(day: Day) -> Iterator[tuple[Limit, dict[str, float]]]:
    """Each full branch, with the load that one MW more of forward flow on each line puts on it."""
    patched = set(day.result.constraints.filter(kind="patched_branch").select("id", "period").iter_rows())
    meshed = defaultdict(list)
    for line in day.lines.values():
        if line["flow_based"]:
            meshed[line["period"]].append(line)

    for branch in day.session.branches.drop_nulls("ram").iter_rows(named=True):
        key = branch["id"], branch["period"]
        loads = {}
        for line in meshed[branch["period"]]:
            load = branch[f"ptdf_{line['from_zone']}"] - branch[f"ptdf_{line['to_zone']}"]
            # A patched branch gives no credit to a flow that relieves it.
            relieves = key in patched and abs(line["flow"]) > MW and load * line["flow"] < 0
            if load and not relieves:
                loads[line["id"]] = load
        total = sum(load * day.lines[line, branch["period"]]["flow"] for line, load in loads.items())
        if reached(total, branch["ram"]):
            yield Limit("patched_branch" if key in patched else "branch", *key), loads
