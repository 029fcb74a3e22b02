"""Generators and loads as orders and units, and storage as stores."""

import numpy as np
import polars as pl
from polars import col

from ..parts.timeline import Day
from .components import UNLIMITED
from .files import Floats, Network, named

LOAD = "load"
_LEVELS = {  # the attributes of the solved level, of the first, and of whether it must come round to it
    "storage_units": ("state_of_charge", "state_of_charge_initial", "cyclic_state_of_charge"),
    "stores": ("e", "e_initial", "e_cyclic"),
}


def size(network: Network, kind: str, attribute: str) -> Floats:
    """The capacity: as optimised where it is extendable and the network was solved, and else as given."""
    solved = col(f"{attribute}_extendable") & col(f"{attribute}_opt").is_not_null()
    chosen = pl.when(solved).then(f"{attribute}_opt").otherwise(attribute).clip(lower_bound=0)
    return network.static[kind].select(chosen).to_series().to_numpy()[:, None]


def by_period(items: pl.DataFrame, periods: int, **values: Floats) -> pl.DataFrame:
    """A row for each item and period, with the arrays as columns."""
    rows = items[np.repeat(np.arange(items.height), periods)]
    return rows.with_columns(
        pl.Series("period", np.tile(np.arange(1, periods + 1), items.height), pl.Int32),
        *(
            pl.Series(key, np.broadcast_to(v, (items.height, periods)).ravel().round(9) + 0.0)
            for key, v in values.items()
        ),
    )


def _orders(items: pl.DataFrame, day: Day, label: str, side: str, **values: Floats) -> pl.DataFrame:
    """Orders with no price take any. `items` has name, bus, technology, and perhaps unit."""
    return (
        by_period(items, day.periods, **values)
        .filter(col("quantity") > 0)
        .with_columns(id=pl.format(f"{{}} {label}{{}}", "name", "period"), side=pl.lit(side))
        .rename({"bus": "zone", "name": "participant"})
    )


def loads(network: Network, day: Day) -> list[pl.DataFrame]:
    """Price-taking purchases; a negative load is a price-taking sale."""
    items = network.static["loads"].select("name", "bus", technology=pl.lit(LOAD))
    demand = -network.column("loads", "sign") * network.values("loads", "p_set", day)
    return [
        _orders(items, day, "load ", "buy", quantity=demand),
        _orders(items, day, "load ", "sell", quantity=-demand),
    ]


def generators(network: Network, day: Day, notes: list[str]) -> tuple[list[pl.DataFrame], pl.DataFrame]:
    """The orders, and the units of the generators that are committable or have ramp limits."""
    items = network.static["generators"]

    def values(attribute: str) -> Floats:
        return network.values("generators", attribute, day)

    sign = network.column("generators", "sign")  # -1 for a consumer, and 0.001 for one that counts in kW
    capacity = size(network, "generators", "p_nom") * sign
    low, high = np.sort([capacity * values("p_min_pu"), capacity * values("p_max_pu")], axis=0)
    price, slope = values("marginal_cost") / sign, 2 * values("marginal_cost_quadratic") / sign**2
    sells = (low >= 0).all(axis=1)
    committed = items["committable"].to_numpy() & sells
    up, down = (
        values(ramp).min(axis=1) * np.abs(capacity[:, 0]) for ramp in ("ramp_limit_up", "ramp_limit_down")
    )
    in_unit = committed | (sells & ~(np.isnan(up) & np.isnan(down)))
    hours = day.minutes / 60
    fixed = committed * (items["start_up_cost"].to_numpy() + values("stand_by_cost").sum(axis=1) * hours)
    units = items.select(
        id="name",
        technology="carrier",
        kind=pl.when(pl.lit(pl.Series(committed))).then(pl.lit("scalable")).otherwise(pl.lit("mic")),
        fixed_term=fixed,
        ramp_up=pl.Series(up, nan_to_null=True),
        ramp_down=pl.Series(down, nan_to_null=True),
    ).filter(in_unit & (high > low * ~committed[:, None]).any(axis=1))
    for which, what in (
        (
            committed,
            "are scalable units, on or off for the whole day, with one start a day as their fixed term",
        ),
        (in_unit & slope.any(axis=1), "lose their quadratic costs, since a unit's orders are steps"),
        (
            ~sells & (items["committable"].to_numpy() | ~np.isnan(up) | ~np.isnan(down)),
            "can consume, and lose their commitment and ramps",
        ),
        ((low > 0).any(axis=1) & ~committed, "sell their least output at any price, which inflates welfare"),
        (
            items["p_nom_extendable"].to_numpy(),
            "are extendable, and keep their optimised size, or else p_nom",
        ),
    ):
        if which.any():
            notes.append(f"These generators {what}: {named(items.filter(which))}.")
    slope, on = slope * ~in_unit[:, None], committed[:, None]
    least, most = np.maximum(low, 0) * ~on, np.minimum(high, 0)
    plain = items.select("name", "bus", technology="carrier")
    owned = plain.with_columns(unit=pl.when(pl.lit(pl.Series(in_unit))).then("name"))
    orders = [
        _orders(
            owned,
            day,
            "",
            "sell",
            quantity=high - least,
            price=price + slope * least,
            price_end=price + slope * high,
            minimum=low * on,
        ),
        _orders(plain, day, "least ", "sell", quantity=least),
        _orders(
            plain,
            day,
            "buys ",
            "buy",
            quantity=most - low,
            price=price + slope * most,
            price_end=price + slope * low,
        ),
        _orders(plain, day, "least ", "buy", quantity=-most),
    ]
    return orders, units


def _levels(network: Network, kind: str, day: Day, full: Floats) -> tuple[Floats, Floats, bool]:
    """Each store's level before and after the day, and whether these come from PyPSA's own solution."""
    attribute, *steady = _LEVELS[kind]
    start, cyclic = (network.column(kind, name) for name in steady)
    solved = network.series.get((kind, attribute))
    if solved is None:
        level = np.where(cyclic > 0, full / 2, start)
        return level, level, False

    def after(step: int) -> Floats:
        return np.nan_to_num(network.values(kind, attribute, Day("", None, step, 1, day.minutes)))

    first = np.where(cyclic > 0, after(solved.height - 1), start) if day.first == 0 else after(day.first - 1)
    return first, after(day.first + day.periods - 1), True


def storage(network: Network, day: Day, notes: list[str]) -> pl.DataFrame:
    """Storage units and stores. A level counts what can be given back, so both losses fall on charging."""
    kind, hours = "storage_units", day.minutes / 60

    def mean(attribute: str) -> Floats:
        return np.asarray(network.values(kind, attribute, day).mean(axis=1, keepdims=True))

    power, out = size(network, kind, "p_nom"), mean("efficiency_dispatch")
    full, discharge = power * network.column(kind, "max_hours"), power * mean("p_max_pu")
    first, last, solved = _levels(network, kind, day, full)
    inflow = out * (mean("inflow") - mean("spill")).clip(min=0) * day.periods * hours
    inflow = inflow if solved else np.minimum(inflow, discharge * day.periods * hours)
    units = _stores(
        network.static[kind],
        charge=-power * mean("p_min_pu"),
        discharge=discharge,
        capacity=out * full + inflow,
        efficiency=out * mean("efficiency_store"),
        cost=mean("marginal_cost"),
        initial=out * first + inflow,
        final=out * last,
    )
    if (wet := inflow[:, 0] > 0).any():
        notes.append(
            f"These get the whole day's inflow at its start: {named(network.static[kind].filter(wet))}."
        )
    if varying := [
        a for k, a in network.series if k == kind and a not in ("inflow", "spill", "state_of_charge")
    ]:
        notes.append(f"Storage units take the day's mean of {', '.join(varying)}.")
    kind = "stores"
    full = size(network, kind, "e_nom")
    first, last, stores_solved = _levels(network, kind, day, full)
    rate = np.minimum(full / hours, UNLIMITED)
    stores = _stores(
        network.static[kind], charge=rate, discharge=rate, capacity=full, initial=first, final=last
    )
    for rows, from_solution in ((units, solved), (stores, stores_solved)):
        note = (
            "Stores start and end each day at the levels of PyPSA's own solution."
            if from_solution
            else "The network is unsolved, so stores end each day as they began it: half full if cyclic."
        )
        notes += [note] if rows.height and note not in notes else []
    twice = col("id").is_in(units["id"].implode())
    stores = stores.with_columns(id=pl.when(twice).then(col("id") + " store").otherwise("id"))
    return pl.concat([units, stores], how="diagonal")


def _stores(items: pl.DataFrame, **values: Floats) -> pl.DataFrame:
    rows = by_period(
        items.select(id="name", zone="bus", technology="carrier", participant="name"), 1, **values
    )
    levels = col("initial", "final").clip(0, col("capacity"))
    return rows.drop("period").with_columns(levels).filter(col("capacity") > 0)
