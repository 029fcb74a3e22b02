"""Runs an importer over any number of days. A day that is refused does not stop the others."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast, get_args

import polars as pl

from clearrun.clearing.errors import InputError
from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.describe import doubts
from clearrun.clearing.market.read import is_session, read_session
from clearrun.clearing.market.session import Session
from clearrun.clearing.market.write import replace_table, write_session
from clearrun.clearing.tabular.faults import refusal
from clearrun.clearing.tabular.yaml_file import load_yaml
from clearrun.scenarios.importers import entsoe, madani, nordpool, omie
from clearrun.scenarios.importers.day import Borders, Days, counted
from clearrun.scenarios.importers.downloads import Download, find_downloads
from clearrun.scenarios.importers.gme import prices as gme_prices
from clearrun.scenarios.importers.gme import tables as gme
from clearrun.scenarios.importers.omie import prices as omie_prices
from clearrun.scenarios.importers.prices import Published, in_periods

BOOKS: dict[str, Callable[[list[Download], Borders], Days]] = {
    "gme": gme.days,
    "madani": madani.days,
    "nordpool": nordpool.days,
    "omie": omie.days,
}
PRICES: dict[str, Callable[[list[Download]], Published]] = {
    "entsoe": entsoe.published,
    "gme-prices": gme_prices.published,
    "omie": omie_prices.published,
}
NOTES_FILE = "import-notes.md"

# What a session may call a zone that ENTSO-E calls otherwise, in letters and digits only.
_OTHER_NAMES = {
    "DEATLU": ("DEAT", "DE"),
    "DELU": ("DE",),
    "IESEM": ("IE", "SEM"),
    "ITNORTH": ("NORD",),
    "ITCENTRENORTH": ("CNOR",),
    "ITCENTRESOUTH": ("CSUD",),
    "ITSOUTH": ("SUD",),
    "ITCALABRIA": ("CALA",),
    "ITSICILY": ("SICI",),
    "ITSARDINIA": ("SARD",),
}


@dataclass(frozen=True)
class Outcome:
    """What became of one session. It was written unless there is an error, or `done` says otherwise."""

    folder: Path
    done: str = ""
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None


def import_sessions(
    format: str, paths: Iterable[str | Path], out: Path, borders: str = "fixed"
) -> Iterator[Outcome]:
    """Write a session for each day under `out`, with its notes beside its tables."""
    if format not in BOOKS:
        raise _wrong_format(format, "holds prices only", "Add them to existing sessions with --into DIR")
    if borders not in get_args(Borders):
        raise refusal(f"borders cannot be {borders!r}", "Give fixed, priced or none")
    if out.exists() and not out.is_dir():
        raise refusal("this is a file", "Give --out a folder", out)
    for name, build in BOOKS[format](find_downloads(paths), cast(Borders, borders)).items():
        folder = out / name
        try:
            _check_replaceable(folder)
            imported = build()
            imported.notes.extend(f"Check the files: {doubt}" for doubt in doubts(imported.session))
            folder.mkdir(parents=True, exist_ok=True)
            lines = [
                f"# Imported from {imported.session.source}",
                "",
                *(f"- {note}" for note in imported.notes),
            ]
            (folder / NOTES_FILE).write_text("\n".join(lines) + "\n", encoding="utf-8")
            write_session(imported.session, folder)
        except InputError as error:
            yield Outcome(folder, error=error)
        else:
            sizes = imported.session.sizes()
            held = [
                counted(sizes[f"{thing}s"], thing)
                for thing in ("period", "order", "block", "unit")
                if sizes[f"{thing}s"]
            ]
            yield Outcome(folder, ", ".join(held), imported.notes)


def _wrong_format(format: str, problem: str, cure: str) -> InputError:
    if format in BOOKS or format in PRICES:
        return refusal(f"{format} {problem}", cure)
    return refusal(f"{format!r} is not a format", f"Give one of {', '.join(sorted({*BOOKS, *PRICES}))}")


def _check_replaceable(folder: Path) -> None:
    if folder.exists() and not (folder / NOTES_FILE).exists() and (folder.is_file() or any(folder.iterdir())):
        raise refusal(
            "this is there already, and was not made by an import", "Move it, or choose another --out", folder
        )


def import_prices(
    format: str, paths: Iterable[str | Path], into: Path, zone: str | None = None
) -> Iterator[Outcome]:
    """Add reference prices to the session `into`, or to each one in it. `zone` renames the files' zone."""
    if format not in PRICES:
        raise _wrong_format(format, "makes new sessions", "Say where with --out DIR")
    published = PRICES[format](find_downloads(paths))
    prices = published.prices
    if not prices.height:
        raise refusal(f"no {format} prices were found in the files", "Check the paths and the format")
    if zone is not None:
        if prices["zone"].n_unique() > 1:
            raise refusal("the files have prices for several zones", "Use --zone with one zone's files")
        prices = prices.with_columns(zone=pl.lit(zone))
    inside = sorted(into.iterdir()) if into.is_dir() and not is_session(into) else [into]
    if not (folders := [path for path in inside if is_session(path)]):
        raise refusal("there is no session here", "Give --into a session, or a folder of sessions", into)
    by_date = prices.partition_by("date", as_dict=True)
    covered = False
    for folder in folders:
        try:
            date = _date(folder)
            if (date,) not in by_date:
                yield Outcome(folder, f"unchanged: {f'no prices for {date}' if date else 'it has no date'}")
                continue
            covered, notes = True, list(published.notes)
            yield Outcome(folder, _add_prices(folder, by_date[date,], notes), notes)
        except InputError as error:
            yield Outcome(folder, error=error)
    if not covered:
        problem = (
            f"the prices run from {prices['date'].min()!s} to {prices['date'].max()!s}, and fit no session"
        )
        raise refusal(
            problem, "Give the prices of the sessions' days, and each session a date in session.yaml", into
        )


def _date(folder: Path) -> dt.date | None:
    """The session's date, or else its folder's name. Its tables are read only if need be."""
    stated = load_yaml(folder / "session.yaml") if (folder / "session.yaml").is_file() else None
    date = stated.get("date") if isinstance(stated, dict) else None
    if type(date) is not dt.date:
        date = read_session(folder).date
    try:
        return date or dt.date.fromisoformat(folder.resolve().name)
    except ValueError:
        return None


def _add_prices(folder: Path, prices: pl.DataFrame, notes: list[str]) -> str:
    session = read_session(folder)
    names = {name: _zone_in(session, name) for name in prices["zone"].unique(maintain_order=True)}
    unknown = ", ".join(name for name, zone in names.items() if zone is None)
    if not any(names.values()):
        raise refusal(
            f"the session has no zone {unknown}", "Say which zone the prices are for with --zone", folder
        )
    if unknown:
        notes.append(f"Dropped the prices of {unknown}, since the session has no such zone.")
    notes += [f"The prices of {name} go to {zone}." for name, zone in names.items() if zone and zone != name]
    prices = prices.with_columns(pl.col("zone").replace_strict(names)).drop_nulls("zone")
    new = in_periods(prices, session.periods, session.period_minutes, notes).cast(
        session.reference_prices.schema
    )
    kept = session.reference_prices.join(new, on=["zone", "period"], how="anti")
    merged = rebuild(session, reference_prices=pl.concat([kept, new]).sort("zone", "period"))
    replace_table(folder, "reference_prices", merged.reference_prices)
    replaced = session.reference_prices.height - kept.height
    return f"{counted(new.height, 'reference price')}" + (
        f", {replaced:,} in place of earlier ones" if replaced else ""
    )


def _zone_in(session: Session, name: str) -> str | None:
    zones = {_letters(zone): zone for zone in session.zones["zone"]}
    candidates = (_letters(name), *_OTHER_NAMES.get(_letters(name), ()))
    return next((zones[candidate] for candidate in candidates if candidate in zones), None)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())
