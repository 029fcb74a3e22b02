"""A flow-based domain from JAO's publication tool, as a session's branches, lines and limits."""

import datetime as dt
from functools import partial

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import PTDF
from ....clearing.tabular.faults import refusal, shown
from ..parts.day import counted
from ..parts.downloads import Download
from ..parts.importer import Added, Addition, Choices, Importer
from ..parts.times import day_and_minute
from . import extras
from .files import UNBOUND, Jao, read_jao, unbound
from .periods import check_whole, in_periods
from .region import home_of, joined, zone_of

PRESOLVED_ONLY = (
    "The files hold only the presolved rows. The others can bind once a case gives a branch more margin, "
    "so its gain may be overstated."
)
BOUND_ONLY = (
    "The download of shadow prices holds only the rows that bound, so the domain is too wide for any other "
    "result. Give the final computation for a what-if."
)
_TABLES = ("branches", "lines", "zones", "exchanges", "position_limits")


def addition(downloads: list[Download], choices: Choices) -> Addition:
    """The domain of each delivery day in the files."""
    jao = read_jao(downloads)
    times = [
        rows.select(day_and_minute(col("time"))) for rows in (jao.domain, jao.priced) if rows is not None
    ]
    dates = {date for rows in times for date in rows["date"].unique()}
    return Addition("domains", dates, partial(_add, jao))


def _add(jao: Jao, session: Session, date: dt.date) -> Added:
    new, done, notes = session, [], list[str]()
    for nordic in (False, True):
        domain, priced = (
            in_periods(None if rows is None else rows.filter(nordic=nordic), session, date)
            for rows in (jao.domain, jao.priced)
        )
        if (rows := priced if domain is None else domain) is None:
            continue
        rows, hubs = _checked(rows, session, notes)
        positions = in_periods(jao.positions, session, date)
        given = set() if positions is None else set(positions["hub"])
        _check_zones(session, [hub for hub in hubs if not home_of(hub)], given)
        zones, lines = joined(new, hubs, notes, given)
        fixed = {hub: zone for hub, zone in extras.lacking(new, zones, lines).items() if hub in given}
        allocations, limits = (
            None if nordic else in_periods(each, session, date) for each in (jao.allocations, jao.limits)
        )
        exchanges = new.exchanges
        if positions is not None and fixed:
            notes.append(f"The session lacks {', '.join(fixed)}, so each keeps its published position.")
            exchanges = extras.fixed_exchanges(new, positions, fixed)
            if allocations is None:
                rows = extras.admitting(rows, positions, list(zones), notes)
        branches, said = _branches(rows, new, zones)
        done.append(said)
        new = new.replace(branches=branches, lines=lines, exchanges=exchanges)
        if allocations is not None:
            new = extras.with_allocations(new, allocations, zones, notes)
        if limits is not None:
            new = extras.with_limits(new, limits, zones)
        apart = {"long-term allocations": allocations, "allocation constraints": limits}
        if not nordic and (absent := [name for name, each in apart.items() if each is None]):
            notes.append(f"The files hold no {' or '.join(absent)}, which JAO publishes apart.")
    tables = {name: getattr(new, name) for name in _TABLES if getattr(new, name).height}
    return Added(tables, "; ".join(done), notes, options={"flow_based": "plain"})


def _checked(rows: pl.DataFrame, session: Session, notes: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """The rows of a domain that is whole, and its hubs."""
    absent = [name for name in rows.columns if name.startswith(PTDF) and not rows[name].count()]
    rows = rows.drop(absent)
    hubs = sorted(name.removeprefix(PTDF) for name in rows.columns if name.startswith(PTDF))
    for hub in hubs:
        for name in rows.filter(col(PTDF + hub).is_null())["name"]:
            problem = f"{shown(name)} has no PTDF for {hub}, as the day's other rows do"
            raise refusal(problem, "Give the file as published: a blank is not a zero")
    if only_bound(rows):
        notes.append(BOUND_ONLY)
        traded = {*session.orders["period"].unique(), *session.blocks["period"].unique(), *rows["period"]}
        idle = pl.Series("period", sorted(set(range(1, session.periods + 1)) - traded), pl.Int32)
        rows = pl.concat([rows, unbound(idle.to_frame(), rows)], how="diagonal")
    elif rows["presolved"].all():
        notes.append(PRESOLVED_ONLY)
    check_whole(rows, session, "the domain is")
    return rows.drop("shadow_price", strict=False), hubs


def only_bound(rows: pl.DataFrame) -> bool:
    """Whether these are just the rows that have a shadow price."""
    return "shadow_price" in rows.columns and bool(
        ((rows["shadow_price"].fill_null(0) != 0) | (rows["name"] == UNBOUND)).all()
    )


def _check_zones(session: Session, zones: list[str], published: set[str]) -> None:
    lacking = [zone for zone in zones if zone_of(session, zone) is None]
    if len(lacking) == len(zones) or len(zones) < 2:
        cure = f"Name its zones as JAO does: {', '.join(zones)}"
        raise refusal("the session has too few of the domain's zones", cure)
    if unknown := [zone for zone in lacking if zone not in published]:
        raise refusal(
            f"the session lacks {', '.join(unknown)}, whose positions load the branches too",
            "Give JAO's net positions (netPos) with the domain. Or list each in zones, with its position as "
            "an import in exchanges",
        )


def _branches(rows: pl.DataFrame, session: Session, zones: dict[str, str]) -> tuple[pl.DataFrame, str]:
    """The session's `branches`, with these in place of the region's earlier ones, and a few words on it."""
    ours = [PTDF + zone for zone in zones.values()]
    new = rows.select(
        "period", "name", "ram", "fmax", *(col(PTDF + hub).alias(PTDF + zones[hub]) for hub in zones)
    )
    limits = pl.any_horizontal(col(ours) != 0) | (col("ram") < 0)
    repeat = pl.int_range(1, pl.len() + 1).over("name", "period")
    new = (
        new.unique(maintain_order=True)
        .filter(limits | (~limits.any().over("period") & col("period").is_first_distinct()))
        .sort("period", maintain_order=True)
        .with_columns(id=pl.when(repeat > 1).then(pl.format("{} #{}", "name", repeat)).otherwise("name"))
        .drop("name")
    )
    loaded = {name: col(name) != 0 for name in session.branches.columns if name.startswith(PTDF)}
    here = pl.any_horizontal(False, *(mask for name, mask in loaded.items() if name in ours))
    kept = session.branches.filter(pl.any_horizontal(False, *loaded.values()) & ~here)
    done = f"{counted(new.height, 'branch row')} on {len(zones)} zones and hubs"
    if replaced := session.branches.height - kept.height:
        done += f", in place of {replaced:,} earlier ones"
    both = pl.concat([kept, new], how="diagonal_relaxed")
    return both.with_columns(col(f"^{PTDF}.*$").fill_null(0)), done


IMPORTER = Importer(
    name="jao", reads="a Core or Nordic flow-based domain from JAO's publication tool", addition=addition
)
