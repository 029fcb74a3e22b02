"""The welfare problem as an order-by-order MIQP in SCIP, with no PUN orders and no intuitive patch.

Each interpolated order has its own convex epigraph, which SCIP separates better than one large quadratic.
A lossy line's two directions form an SOS1 set, which costs nothing until it is broken.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any

from pyscipopt import Expr, Model, quicksum

from clearing.market.read import read_session
from clearing.screening import verify
from clearing.settings import Settings

_SIGN = {"buy": 1, "sell": -1}


def solve(folder: Path, gap: float, seconds: float) -> dict[str, Any]:
    """Stop at a gap of `gap` euros, or after `seconds` of CPU time."""
    problem = _Problem(folder)
    model = problem.model
    model.setParams({"limits/absgap": gap, "limits/time": seconds, "timing/clocktype": 1})
    model.optimize()
    return {
        "welfare": model.getPrimalbound() if model.getNSols() else None,
        "bound": model.getDualbound(),
        "stopped": model.getStatus() == "timelimit",
    }


class _Problem:
    def __init__(self, folder: Path) -> None:
        verified = verify(read_session(folder), Settings())
        self.session = session = verified.session
        self.day = range(1, session.periods + 1)
        self.model = Model()
        self.model.hideOutput()
        self.model.setMaximize()
        self.supply: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self._hourly(session.orders.with_columns(forced=verified.forced).to_dicts())
        self._blocks()
        self._flexible()
        self._network()

    def _variable(self, low: float | None, high: float | None, value: float = 0.0, kind: str = "C") -> Any:
        """`value` is its welfare in euros an hour."""
        return self.model.addVar(lb=low, ub=high, obj=value * self.session.hours, vtype=kind)

    def _within(self, level: Any, below: float | None, above: float | None) -> None:
        """Keep `level` from `-below` to `above`."""
        if above is not None:
            self.model.addCons(level <= above)
        if below is not None:
            self.model.addCons(level >= -below)

    def _ramp(self, levels: list[Any], limits: list[dict[str, Any]], previous: float | None) -> None:
        for level, before, limit in zip(levels, [previous, *levels], limits, strict=False):
            if before is not None:
                self._within(level - before, limit["ramp_down"], limit["ramp_up"])

    def _hourly(self, orders: list[dict[str, Any]]) -> None:
        units = self.session.units.to_dicts()
        switch = {
            unit["id"]: self._variable(0, 1, -unit["fixed_term"] / self.session.hours, "B")
            for unit in units
            if unit["kind"] == "scalable"
        }
        output: dict[tuple[str, int], Any] = defaultdict(Expr)
        for order in orders:
            sign, quantity = _SIGN[order["side"]], order["quantity"]
            accepted = self._variable(quantity * order["forced"], quantity, sign * order["price"])
            self.supply[order["zone"], order["period"]].append(-sign * accepted)
            if order["price_end"] is not None and quantity:
                curvature = abs(order["price_end"] - order["price"]) / quantity / 2
                extra_cost = self._variable(0, curvature * quantity**2, -1)
                self.model.addCons(curvature * accepted * accepted <= extra_cost)
            if order["unit"] is not None:
                output[order["unit"], order["period"]] += accepted
            if order["unit"] in switch:
                self.model.addCons(accepted <= quantity * switch[order["unit"]])
                self.model.addCons(accepted >= order["minimum"] * switch[order["unit"]])
        for unit in units:
            self._ramp([output[unit["id"], period] for period in self.day], [unit] * len(self.day), None)

    def _blocks(self) -> None:
        profiles, ratio, groups = defaultdict(list), {}, defaultdict(list)
        for row in self.session.blocks.to_dicts():
            profiles[row["id"]].append(row)
        for name, rows in profiles.items():
            sign, least = _SIGN[rows[0]["side"]], rows[0]["min_ratio"]
            value = sign * sum(row["price"] * row["quantity"] for row in rows)
            ratio[name] = self._variable(0, 1, value, "B" if least == 1 else "C")
            if 0 < least < 1:
                on = self._variable(0, 1, kind="B")
                self.model.addCons(ratio[name] <= on)
                self.model.addCons(ratio[name] >= least * on)
            for row in rows:
                self.supply[row["zone"], row["period"]].append(-sign * row["quantity"] * ratio[name])
        for name, (head, *_) in profiles.items():
            if head["parent"] is not None:
                self.model.addCons(ratio[name] <= ratio[head["parent"]])
            if head["exclusive_group"] is not None:
                groups[head["exclusive_group"]].append(ratio[name])
        for members in groups.values():
            self.model.addCons(quicksum(members) <= 1)

    def _flexible(self) -> None:
        for order in self.session.flexible.to_dicts():
            bought = _SIGN[order["side"]] * order["quantity"]
            chosen = [self._variable(0, 1, bought * order["price"], "B") for _ in self.day]
            self.model.addCons(quicksum(chosen) <= 1)
            for period, on in zip(self.day, chosen, strict=True):
                self.supply[order["zone"], period].append(-bought * on)

    def _network(self) -> None:
        session = self.session
        export: dict[tuple[str, int], Any] = defaultdict(Expr)
        meshed: dict[tuple[str, int], Any] = defaultdict(Expr)
        flows, rows = defaultdict(list), defaultdict(list)
        for line in session.lines.sort("period").to_dicts():
            forward, backward = (self._variable(0, None, -line["tariff"]) for _ in range(2))
            self._within(forward - backward, line["capacity_backward"], line["capacity_forward"])
            if line["loss"]:
                self.model.chgVarUb(forward, max(line["capacity_forward"], 0))
                self.model.chgVarUb(backward, max(line["capacity_backward"], 0))
                self.model.addConsSOS1([forward, backward])
            for position in (export, meshed) if line["flow_based"] else (export,):
                position[line["from_zone"], line["period"]] += forward - (1 - line["loss"]) * backward
                position[line["to_zone"], line["period"]] += backward - (1 - line["loss"]) * forward
            flows[line["id"]].append(forward - backward)
            rows[line["id"]].append(line)
        for zone, period, quantity in session.exchanges.select("zone", "period", "export").rows():
            export[zone, period] += quantity

        for name, levels in flows.items():
            self._ramp(levels, rows[name], rows[name][0]["previous_flow"])
        for members in session.line_sets.partition_by("id"):
            before = [rows[name][0]["previous_flow"] for name in members["line"]]
            levels = [quicksum(flows[name][period - 1] for name in members["line"]) for period in self.day]
            self._ramp(levels, members.to_dicts()[:1] * len(levels), None if None in before else sum(before))
        for zone in session.zones.to_dicts():
            levels = [export[zone["zone"], period] for period in self.day]
            for period, level in zip(self.day, levels, strict=True):
                self.model.addCons(quicksum(self.supply[zone["zone"], period]) == level)
            self._ramp(levels, [zone] * len(levels), zone["previous_position"])
            if zone["previous_energy"] is not None:
                change = session.hours * quicksum(levels) - zone["previous_energy"]
                self._within(change, zone["daily_ramp_down"], zone["daily_ramp_up"])
        zones = [name.removeprefix("ptdf_") for name in session.branches.columns if name.startswith("ptdf_")]
        for branch in session.branches.to_dicts():
            load = quicksum(branch[f"ptdf_{zone}"] * meshed[zone, branch["period"]] for zone in zones)
            self.model.addCons(load <= branch["ram"])
