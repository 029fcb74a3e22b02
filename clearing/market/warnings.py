"""What a valid session's reader should be told: likely mistakes, and what its importer assumed."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from ..tabular.faults import closest, shown
from .checks import booked_periods, listed
from .clock import periods_in
from .regions import regions
from .session import Session
from .tables import PTDF

ASSUMED = "Imported: "  # starts each of an importer's notes among the warnings
WHAT_IF = "What-if: "  # starts a note that a case has left, and no importer
_NAMES_SHOWN = 12
_INVISIBLE = r"[\p{Cf}\p{Cc}\p{Default_Ignorable_Code_Point}]"


def warnings_of(session: Session) -> list[str]:
    """The likely mistakes as sentences, and then the importer's notes."""
    notes = [note if note.startswith(WHAT_IF) else ASSUMED + note for note in session.notes]
    return [text[0].upper() + text[1:] for text in likely_mistakes(session)] + notes


def likely_mistakes(session: Session) -> list[str]:
    """What is allowed, but is more often a mistake than meant."""
    found = []
    if empty := set(range(1, session.periods + 1)) - booked_periods(session.orders, session.blocks):
        found.append(f"there are no orders in {listed(empty)}.")
    if session.date and session.periods < (whole := periods_in(session.date, session.period_minutes)):
        found.append(f"{session.date} has {whole} periods, and the session only {session.periods}.")
    if session.units.height:
        idle = session.units["id"].filter(
            ~session.units["id"].is_in(session.orders["unit"].unique().implode())
        )
        found += [f"no order names these units: {some(idle)}."] if len(idle) else []
    return [*found, *_islands(session), *_unlimited_regions(session), *_lookalikes(session)]


def some(names: pl.Series) -> str:
    """The first few."""
    return ", ".join(names.head(_NAMES_SHOWN)) + (", ..." if len(names) > _NAMES_SHOWN else "")


def _islands(session: Session) -> Iterator[str]:
    zones = session.zones["zone"]
    ends = {*session.lines["from_zone"].unique(), *session.lines["to_zone"].unique()}
    if len(zones) == 1 or not len(alone := zones.filter(~zones.is_in(list(ends)))):
        return
    meant: dict[str, str] = {}
    for zone in alone.head(_NAMES_SHOWN):
        others = (other for other in zones.head(10_000) if other != zone and meant.get(other) != zone)
        # Zones that differ only in a number, such as NO1 and NO2, are seldom mistakes.
        guess = closest(zone, (other for other in others if not _numbered_alike(zone, other)), cutoff=0.75)
        meant |= {zone: guess} if guess else {}
    questions = "".join(f" Was {shown(guess)} meant by {shown(zone)}?" for zone, guess in meant.items())
    names = some(pl.Series(map(shown, alone.head(_NAMES_SHOWN + 1))))
    yield f"no line reaches these zones, so each clears alone: {names}.{questions}"


def _unlimited_regions(session: Session) -> Iterator[str]:
    for zones in regions(session) if session.branches.height and not session.rebuilt else ():
        loaded = session.branches.filter(pl.any_horizontal(pl.col(PTDF + zone) != 0 for zone in zones))
        if free := set(range(1, session.periods + 1)) - set(loaded["period"].unique()):
            yield f"no branch limits the region of {some(pl.Series(zones))} in {listed(free)}."


def _numbered_alike(one: str, other: str) -> bool:
    return (
        one[-1].isdigit() and other[-1].isdigit() and one.rstrip("0123456789") == other.rstrip("0123456789")
    )


def _lookalikes(session: Session) -> Iterator[str]:
    books = (session.orders, session.blocks, session.flexible)
    for things, columns in (
        ("zones", [session.zones["zone"]]),
        ("exclusive groups", [session.blocks["exclusive_group"]]),
        ("participants", [book["participant"] for book in books]),
        ("technologies", [book["technology"] for book in books]),
    ):
        if (names := pl.concat(columns).drop_nulls().unique().sort()).is_empty():
            continue
        seen = names.str.replace_all(_INVISIBLE, "").str.replace_all(r"\s+", " ").str.strip_chars()
        groups = defaultdict(list)
        for look, name in zip(*(each.filter(seen.is_duplicated()) for each in (seen, names)), strict=True):
            groups[look].append(shown(name))
        for group in list(groups.values())[:3]:
            yield f"these {things} differ only by invisible characters: {', '.join(group)}."
