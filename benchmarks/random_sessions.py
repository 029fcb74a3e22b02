"""Synthetic sessions that mix every market rule, made to be awkward and not to be realistic."""

import itertools
import random
from dataclasses import dataclass
from typing import Any

from clearing.market.build import make_session
from clearing.market.session import Session

FEATURES = frozenset(
    {"interpolated", "pun", "linked", "exclusive", "curtailable", "minimum_income", "scalable", "gradient"}
    | {"stop", "losses", "tariffs", "forced_flows", "flow_based", "ramps", "exchanges", "price_limits"}
)
NEWER_ORDERS = frozenset({"span", "rank", "loop", "storage"})  # drawn only where a shape asks for them
FLOOR, CAP = -500.0, 3000.0

_Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Shape:
    """The size of a random session, and the rules that it may use."""

    zones: int
    periods: int
    orders: int  # on average, in each zone and period
    blocks: int = 0
    flexible: int = 0
    units: int = 0
    features: frozenset[str] = FEATURES
    period_minutes: int = 60
    round_numbers: bool = False  # few distinct prices and quantities, so that ties are common
    wide_quantities: bool = False  # from 0.1 to 100,000 MW
    backstop: bool = False  # deep orders at poor prices everywhere, so that a session is seldom infeasible


def random_session(rng: random.Random, shape: Shape) -> Session:
    """A valid session. It may be infeasible, or have no settlement."""
    draw = _Draw(rng, shape)
    units, sub_orders = draw.units()
    lines = draw.lines()
    return make_session(
        orders=draw.orders() + sub_orders,
        blocks=draw.blocks() or None,
        flexible=[draw.offer(f"F{index}") | {"quantity": draw.quantity()} for index in range(shape.flexible)]
        or None,
        units=units or None,
        zones=draw.zone_limits(),
        lines=lines or None,
        line_sets=draw.line_sets(lines) or None,
        branches=draw.branches(lines) or None,
        exchanges=draw.exchanges() or None,
        storage=draw.stores() or None,
        periods=shape.periods,
        period_minutes=shape.period_minutes,
        price_min=FLOOR,
        price_max=CAP,
        synthetic=True,
    )


class _Draw:
    def __init__(self, rng: random.Random, shape: Shape) -> None:
        self.rng, self.shape = rng, shape
        self.zones = [f"Z{index}" for index in range(shape.zones)]
        self.day = range(1, shape.periods + 1)
        self.level = {zone: rng.choice([-40, 0, 20, 30, 40, 60]) for zone in self.zones}
        self.depth = max(1, shape.orders // 6)  # network limits grow with the books

    def uses(self, feature: str, chance: float) -> bool:
        return feature in self.shape.features and self.rng.random() < chance

    def number(self, low: float, high: float) -> float:
        value = self.rng.uniform(low, high)
        return 10.0 * round(value / 10) if self.shape.round_numbers else round(value, 2)

    def maybe(self, feature: str, chance: float, low: float, high: float) -> float | None:
        return self.number(low, high) if self.uses(feature, chance) else None

    def quantity(self) -> float:
        if self.rng.random() < 0.04:
            return 0.0
        if self.shape.wide_quantities:
            return round(10 ** self.rng.uniform(-1, 5), 1)
        return self.number(5, 100)

    def offer(self, name: str, zone: str | None = None, buying: float = 0.3) -> dict[str, Any]:
        zone = zone or self.rng.choice(self.zones)
        side = "buy" if self.rng.random() < buying else "sell"
        price = self.level[zone] + self.number(-30, 40) + (20 if side == "buy" else 0)
        return {"id": name, "zone": zone, "side": side, "price": round(price, 2)}

    def rank(self) -> dict[str, int]:
        return {"rank": self.rng.randint(0, 3)} if self.uses("rank", 0.7) else {}

    def orders(self) -> _Rows:
        rng, rows = self.rng, list[dict[str, Any]]()
        italian = {zone for zone in self.zones if self.uses("pun", 0.6)}
        for zone, period in itertools.product(self.zones, self.day):
            for _ in range(rng.randint(0, 2 * self.shape.orders)):
                row = self.offer(f"O{len(rows)}", zone, 0.5) | {"period": period, "quantity": self.quantity()}
                buys = row["side"] == "buy"
                row["pun"] = buys and zone in italian and rng.random() < 0.7
                if self.uses("price_limits", 0.15):
                    row["price"] = CAP if buys else FLOOR
                elif not row["pun"] and self.uses("interpolated", 0.3):
                    row["price_end"] = round(row["price"] + (-1 if buys else 1) * self.number(0, 30), 2)
                if not row["pun"] and self.uses("span", 0.3):
                    row["span"] = rng.randint(1, min(self.shape.periods - period + 1, 4))
                rows.append(row | self.rank())
            for side, price in (("buy", -150), ("sell", 250)) if self.shape.backstop else ():
                place = {"id": f"O{len(rows)}", "zone": zone, "period": period}
                rows.append(place | {"side": side, "price": price, "quantity": 300 * self.depth})
        first = {"id": "O", "zone": self.zones[0], "side": "buy", "price": 50, "period": 1, "quantity": 10}
        return rows or [first]

    def blocks(self) -> _Rows:
        rng, heads, rows = self.rng, list[dict[str, Any]](), []
        for index in range(self.shape.blocks):
            parent = rng.choice(heads) if heads and self.uses("linked", 0.3) else None
            head = self.offer(f"B{index}", parent["zone"] if parent else None)
            head["parent"] = parent["id"] if parent else None
            head["min_ratio"] = rng.choice([0.1, 0.5, 0.8]) if self.uses("curtailable", 0.35) else 1.0
            if self.uses("exclusive", 0.3):
                head["exclusive_group"] = f"G{rng.randint(0, self.shape.blocks // 8)}"
            heads.append(head)
            start = rng.choice(self.day)
            span = range(start, rng.randint(start, self.shape.periods) + 1)
            rows += [head | {"period": period, "quantity": self.quantity()} for period in span]
        related = {head["parent"] for head in heads}
        free = [h["id"] for h in heads if not (h["parent"] or h.get("exclusive_group") or h["id"] in related)]
        loops: dict[str, str] = {}
        while len(free) > 1 and self.uses("loop", 0.8):
            size = rng.choice([2, 2, 3])
            loops, free = loops | dict.fromkeys(free[:size], f"loop of {free[0]}"), free[size:]
        return [row | {"loop": loops.get(str(row["id"]))} for row in rows]

    def stores(self) -> _Rows:
        rng, rows, hours = self.rng, list[dict[str, Any]](), self.shape.period_minutes / 60
        while len(rows) < 2 * self.depth and self.uses("storage", 0.7):
            charge, discharge, efficiency = self.quantity(), self.quantity(), rng.choice([1, 0.9, 0.5])
            capacity = self.number(0, 150) * hours
            initial, most = capacity * rng.choice([0, 0, 0.5, 1]), self.shape.periods * hours
            change = rng.choice([0, 0, 0, efficiency * charge * most / 4, -discharge * most / 4])
            rows.append(
                {"id": f"R{len(rows)}", "zone": rng.choice(self.zones), "cost": rng.choice([0, 0, 10])}
                | {"charge": charge, "discharge": discharge, "efficiency": efficiency, "capacity": capacity}
                | {"initial": initial, "final": min(max(initial + change, 0), capacity)}
            )
        return rows

    def units(self) -> tuple[_Rows, _Rows]:
        rng, units, orders = self.rng, [], list[dict[str, Any]]()
        for index in range(self.shape.units):
            name, zone, scalable = f"U{index}", rng.choice(self.zones), self.uses("scalable", 0.4)
            unit: dict[str, Any] = {
                "id": name,
                "kind": "scalable" if scalable else "mic",
                "scheduled_stop": self.uses("stop", 0.2),
            }
            if scalable or self.uses("minimum_income", 0.7):
                unit["fixed_term"] = self.number(0, 400 * self.shape.periods * self.shape.period_minutes / 60)
                unit["variable_term"] = 0 if scalable else self.number(0, 40)
            units.append(unit | {key: self.maybe("gradient", 0.5, 5, 60) for key in ("ramp_up", "ramp_down")})
            for period in self.day:
                for _ in range(rng.choice([1, 1, 2, 2, 0])):
                    row = self.offer(f"S{len(orders)}", zone, 0) | {
                        "period": period,
                        "quantity": self.quantity(),
                    }
                    row["minimum"] = row["quantity"] * rng.choice([0, 0, 0.5, 1]) if scalable else 0
                    orders.append(
                        row | self.rank() | {"unit": name, "stop": period <= 2 and self.uses("stop", 0.08)}
                    )
        return units, orders

    def ramps(self, chance: float) -> dict[str, float | None]:
        return {key: self.maybe("ramps", chance, 5, 50 * self.depth) for key in ("ramp_up", "ramp_down")}

    def zone_limits(self) -> _Rows:
        daily = 40 * self.depth * self.shape.periods * self.shape.period_minutes / 60
        return [
            {
                "zone": zone,
                **self.ramps(0.15),
                "previous_position": self.maybe("ramps", 0.3, -10, 10),
                **{f"daily_ramp_{way}": self.maybe("ramps", 0.15, 10, daily) for way in ("up", "down")},
                "previous_energy": self.maybe("ramps", 0.7, -10, 10),
            }
            for zone in self.zones
        ]

    def lines(self) -> _Rows:
        rng, rows = self.rng, list[dict[str, Any]]()
        meshed = (
            self.zones[: rng.randint(3, 4)] if len(self.zones) > 2 and self.uses("flow_based", 0.7) else []
        )
        for index, (start, end) in enumerate(itertools.combinations(self.zones, 2)):
            coupled = start in meshed and end in meshed
            if rng.random() > (0.85 if coupled else 2 / max(len(self.zones), 2.2)):
                continue
            start, end = rng.sample([start, end], 2)
            line = {"id": f"L{index}", "from_zone": start, "to_zone": end, "flow_based": coupled}
            line |= self.ramps(0.15) | {"previous_flow": self.maybe("ramps", 0.5, -5, 5)}
            if coupled:
                rows.append(line)
                continue
            line["loss"] = rng.choice([0.02, 0.1]) if self.uses("losses", 0.3) else 0
            line["tariff"] = rng.choice([0.5, 10]) if self.uses("tariffs", 0.25) else 0
            for period in (None, rng.choice(self.day)):
                forward, backward = self.number(0, 80 * self.depth), self.number(0, 80 * self.depth)
                if period and self.uses("forced_flows", 0.2):
                    backward = -min(forward, self.number(0, 15))
                rows.append(
                    line | {"period": period, "capacity_forward": forward, "capacity_backward": backward}
                )
        return rows

    def line_sets(self, lines: _Rows) -> _Rows:
        names = sorted({line["id"] for line in lines})
        if len(names) < 2 or not self.uses("ramps", 0.4):
            return []
        ramps = self.ramps(0.8)
        return [{"id": "SET", "line": name, **ramps} for name in self.rng.sample(names, 2)]

    def branches(self, lines: _Rows) -> _Rows:
        meshed = sorted(
            {line[end] for line in lines if line["flow_based"] for end in ("from_zone", "to_zone")}
        )
        rows = []
        for index in range(self.rng.randint(1, 3) if meshed else 0):
            ptdf = {f"ptdf_{zone}": self.number(-60, 60) / 100 for zone in meshed}
            rows += [
                {"id": f"C{index}", "period": period, "ram": self.number(0, 30 * self.depth), **ptdf}
                for period in self.day
            ]
        return rows

    def exchanges(self) -> _Rows:
        return [
            {"zone": zone, "period": self.rng.choice(self.day), "export": self.number(-15, 15)}
            for zone in self.zones
            if self.uses("exchanges", 0.2)
        ]
