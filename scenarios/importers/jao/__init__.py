"""A Core flow-based domain from JAO's publication tool, as a session's branches and flow-based lines."""

import datetime as dt
from functools import partial

import polars as pl
from polars import col

from ....clearing.market.checks import listed
from ....clearing.market.session import Session
from ....clearing.market.tables import PTDF
from ....clearing.tabular.faults import refusal, shown
from ..parts.day import counted
from ..parts.downloads import Download
from ..parts.importer import Added, Addition, Choices, Importer
from .files import read_domains
from .region import FOR_INFORMATION, joined


def addition(downloads: list[Download], choices: Choices) -> Addition:
    """The domain of each delivery day in the files."""
    domains = read_domains(downloads)
    dates = set(domains["date"]) if domains.height else set()
    return Addition("domains", dates, partial(_add, domains))


def _add(domains: pl.DataFrame, session: Session, date: dt.date) -> Added:
    notes = [
        "The flow-based domain is JAO's presolved one. Long-term allocations and allocation constraints are "
        "published apart, and are not added."
    ]
    rows = domains.filter((col("date") == date) & ~col("name").str.contains("(?i)equality constraint"))
    given = [name.removeprefix(PTDF) for name in rows.columns if name.startswith(PTDF) and rows[name].count()]
    zones, lines = joined(session, [hub for hub in sorted(given) if hub not in FOR_INFORMATION], notes)
    for hub in zones:
        for name in rows.filter(col(PTDF + hub).is_null())["name"]:
            problem = f"{shown(name)} has no PTDF for {hub}, as the day's other rows do"
            raise refusal(problem, "Give the file as published: a blank is not a zero")
    rows = _in_periods(rows, session, notes)
    repeat = pl.int_range(1, pl.len() + 1).over("name", "period")
    branches = rows.select(
        "period",
        "ram",
        *(col(PTDF + hub).alias(PTDF + zone) for hub, zone in zones.items()),
        id=pl.when(repeat > 1).then(pl.format("{} #{}", "name", repeat)).otherwise("name"),
    )
    ours = [PTDF + zone for zone in zones.values()]
    branches = branches.filter(pl.any_horizontal(col(ours) != 0) | (col("ram") < 0))
    earlier = pl.any_horizontal(False, *(col(name) != 0 for name in ours if name in session.branches.columns))
    kept = session.branches.filter(~earlier)
    both = pl.concat([kept, branches], how="diagonal_relaxed").with_columns(col(f"^{PTDF}.*$").fill_null(0))
    new = session.replace(branches=both, lines=lines)
    done = f"{counted(branches.height, 'branch row')} on {len(zones)} zones and hubs"
    if replaced := session.branches.height - kept.height:
        done += f", in place of {replaced:,} earlier ones"
    tables = {"branches": new.branches, "lines": new.lines, "zones": new.zones}
    return Added(tables, done, notes, options={"flow_based": "plain"})


def _in_periods(rows: pl.DataFrame, session: Session, notes: list[str]) -> pl.DataFrame:
    """Each row in every period that its time touches."""
    own, minutes = 15 if (rows["minute"] % 60 != 0).any() else 60, session.period_minutes
    day = -(-session.periods * minutes // own)
    if missing := {n * own // minutes + 1 for n in set(range(day)).difference(rows["minute"] // own)}:
        cure = "Download the whole delivery day, which starts at 22:00 or 23:00 UTC on the day before"
        raise refusal(f"the domain is missing for {listed(missing)}", cure)
    if own < minutes:
        notes.append(
            "The domain has quarter hours, so each period must keep to the rows of all its quarters."
        )
    touched = pl.int_ranges(col("minute") // minutes + 1, (col("minute") + own - 1) // minutes + 2)
    return (
        rows.with_columns(period=touched)
        .explode("period")
        .filter(col("period") <= session.periods)
        .drop("minute")
        .unique(maintain_order=True)
        .sort("period", maintain_order=True)
    )


IMPORTER = Importer(
    name="jao", reads="a Core flow-based domain from JAO's publication tool", addition=addition
)
