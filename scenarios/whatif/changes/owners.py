"""`owners`: gather participants and units into companies."""

from pathlib import Path
from typing import Annotated, Any, ClassVar

import polars as pl
from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator

from ....clearing.market.checks import broken, check_unique
from ....clearing.market.session import Session
from ....clearing.market.tables import BOOKS
from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.delimited import read_delimited
from ....clearing.tabular.faults import Faults, refusal
from ....clearing.tabular.files import read_bytes
from ....clearing.tabular.headers import match_columns
from ...spec.values import Name, Names
from ..change import Change, noting
from ..names import matches

_ONE_OWNER = "List it once, since it can have only one owner"
_COLUMNS = {"owner": TEXT, "participant": Column("name"), "unit": Column("name")}


def _each_once(companies: dict[str, list[str]]) -> dict[str, list[str]]:
    seen: dict[str, str] = {}
    for company, names in companies.items():
        for name in names:
            if name in seen:
                raise ValueError(f"{name!r} is listed twice, under {seen[name]} and {company}. {_ONE_OWNER}")
            seen[name] = company
    return companies


_Companies = Annotated[dict[Name, Names], Field(min_length=1), AfterValidator(_each_once)]


def _one_form(given: Any, _: object) -> Any:
    """So that a fault is told once, and not for each form that the value might have had."""
    return given if isinstance(given, str) else TypeAdapter(_Companies).validate_python(given)


Companies = Annotated[_Companies | str, WrapValidator(_one_form)]


class Owners(Change):
    """Say which company owns which participants and units. The others remain their own owners."""

    path_key: ClassVar[str] = "owners"

    owners: Companies
    """Each company's names or patterns; or a CSV file with the columns owner, and participant or unit."""

    def apply(self, session: Session) -> Session:
        companies = read_owners(Path(self.owners)) if isinstance(self.owners, str) else self.owners
        books = {name: getattr(session, name) for name in BOOKS}
        participants = pl.concat(book["participant"].unique() for book in books.values())
        of_participant, lost = _owned(companies, participants)
        of_unit, no_units = _owned(companies, session.units["id"])

        def owner(book: pl.DataFrame) -> pl.Expr:
            """A unit's own entry comes before its participant's."""
            maps = {"unit": of_unit, "participant": of_participant}
            listed = (
                pl.col(key).replace_strict(owned, default=None, return_dtype=pl.String)
                for key, owned in maps.items()
                if key in book.columns
            )
            return pl.coalesce(*listed, "owner")

        session = session.replace(
            **{name: book.with_columns(owner=owner(book)) for name, book in books.items()}
        )
        if missing := sorted(lost & no_units):
            note = (
                f"{len(missing):,} name(s) in `owners` match no participant or unit, such as {missing[0]!r}."
            )
            return noting(session, note)
        return session


def _owned(companies: dict[str, list[str]], known: pl.Series) -> tuple[dict[str, str], set[str]]:
    """The company of each known name that has one, and the patterns that match nothing."""
    known = known.drop_nulls().unique().sort()
    exact, owned, unmatched = set(known), dict[str, str](), set[str]()
    for company, patterns in companies.items():
        for pattern in patterns:
            found = matches(pattern, known) if {"*", "?"} & set(pattern) else list({pattern} & exact)
            unmatched.update([] if found else [pattern])
            for name in found:
                if owned.setdefault(name, company) != company:
                    problem = (
                        f"in `owners`, {name!r} is listed twice: {owned[name]} and {company} both match it"
                    )
                    raise refusal(problem, "Narrow their patterns, since it can have only one owner")
    return owned, unmatched


def read_owners(path: Path) -> dict[str, list[str]]:
    faults = Faults()
    written = read_delimited(read_bytes(path), str(path), _COLUMNS)
    table = typed_columns(written, match_columns("owners", _COLUMNS, written, faults), _COLUMNS, faults)
    faults.raise_any()
    if table is None or table.frame.is_empty():
        raise refusal(
            "the table of owners has no rows", "Give the columns owner, and participant or unit", path
        )
    unclear = pl.col("participant").is_null() == pl.col("unit").is_null()
    broken(table, faults, unclear, "participant", "the row must name a participant or a unit", "Fill one")
    for column in ("participant", "unit"):
        check_unique(table, faults, column, cure=_ONE_OWNER)
    faults.raise_any()
    names = table.frame.group_by("owner", maintain_order=True).agg(pl.coalesce("participant", "unit"))
    return {company: list(dict.fromkeys(own)) for company, own in names.iter_rows()}
