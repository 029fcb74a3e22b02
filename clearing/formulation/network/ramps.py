"""Ramps on lines, line sets and net positions (28-35). Rows are numbered `owner * periods + period`."""

from collections.abc import Iterator

import numpy as np

from clearrun.clearing.arrays import Floats
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.draft import Draft, Limited, Terms, scaled
from clearrun.clearing.formulation.index import by_id, by_period


def _changes(
    owner: int, series: list[Terms], up: Floats, down: Floats, fixed_change: Floats
) -> Iterator[tuple[int, Limited]]:
    """Limit each period's change, of which `fixed_change` is known. NaN leaves period 1 free."""
    for period in np.flatnonzero(~np.isnan(fixed_change) & np.isfinite(np.minimum(up, down))).tolist():
        change = series[period] + (scaled(series[period - 1], -1) if period else [])
        known = float(fixed_change[period])
        yield owner * len(series) + period, (-float(down[period]) - known, change, float(up[period]) - known)


def add_flow_ramps(draft: Draft, book: Book) -> None:
    """A line's flow, or a set's summed flow, changes by at most its ramp, MW, into each period."""
    lines, day = book.network.lines, np.ones(book.periods)

    def summed(owner: int, members: list[int], up: Floats, down: Floats) -> Iterator[tuple[int, Limited]]:
        series = [[term for line in members for term in draft.flow[line, t]] for t in range(book.periods)]
        return _changes(owner, series, up, down, np.r_[-lines.previous[members].sum(), 0 * day[1:]])

    single = (summed(n, [n], lines.ramp_up[n], lines.ramp_down[n]) for n in range(len(lines.ids)))
    sets = (summed(n, s.lines, s.ramp_up * day, s.ramp_down * day) for n, s in enumerate(book.network.sets))
    draft.constrain(
        "line_ramp",
        dict(row for rows in single for row in rows),
        over=by_period("line_periods", lines.ids, book.periods),
    )
    draft.constrain(
        "set_ramp",
        dict(row for rows in sets for row in rows),
        over=by_period("set_periods", [s.id for s in book.network.sets], book.periods),
    )


def add_position_ramps(draft: Draft, book: Book) -> None:
    """A zone's net position changes by at most its ramp, and so does its day's sum against the day before."""
    network, day = book.network, np.ones(book.periods)
    hourly: dict[int, Limited] = {}
    daily: dict[int, Limited] = {}
    for zone, export in enumerate(network.export.reshape(-1, book.periods)):
        series = [draft.outflow[zone * book.periods + period] for period in range(book.periods)]
        known = np.diff(export, prepend=network.previous_position[zone])
        hourly.update(
            _changes(zone, series, network.ramp_up[zone] * day, network.ramp_down[zone] * day, known)
        )
        if not np.isnan(before := network.previous_energy[zone]):
            ends = np.array([before - network.daily_ramp_down[zone], before + network.daily_ramp_up[zone]])
            lower, upper = (ends / book.hours - export.sum()).tolist()
            daily[zone] = (lower, [term for terms in series for term in terms], upper)
    draft.constrain("position_ramp", hourly, over=by_period("nodes", book.zones, book.periods))
    draft.constrain("daily_ramp", daily, over=by_id("zones", book.zones))
