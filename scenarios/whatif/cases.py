"""Apply a what-if case to a session."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.scenarios.spec.faults import refusal, suggestion
from clearrun.scenarios.spec.schema import LINE_VALUES, Change, Filter
from clearrun.scenarios.whatif.additions import add_tables

_ORDER_TABLES = ("orders", "blocks", "flexible")
_PLAIN = ~pl.col("pun") & pl.col("unit").is_null()
_KINDS = {  # the table of each kind, and its rows there
    "hourly": ("orders", pl.lit(True)),
    "step": ("orders", _PLAIN & pl.col("price_end").is_null()),
    "interpolated": ("orders", pl.col("price_end").is_not_null()),
    "pun": ("orders", pl.col("pun")),
    "unit": ("orders", pl.col("unit").is_not_null()),
    "block": ("blocks", pl.lit(True)),
    "flexible": ("flexible", pl.lit(True)),
}

Tables = dict[str, pl.DataFrame]


def apply_case(session: Session, name: str, changes: Sequence[Change]) -> Session:
    """The session after each change in turn. A change that finds nothing to change is an error."""
    for number, change in enumerate(changes, 1):
        try:
            session = _apply(session, change)
        except InputError as error:
            context = InputFault(problem=f"case {name}, change {number}, does not fit", cure="See below")
            raise InputError(context, *error.args) from None
    return session


def _apply(session: Session, change: Change) -> Session:
    if change.add is not None:
        return add_tables(session, Path(change.add))
    if change.line is not None:
        return rebuild(session, lines=_change_lines(session, change, change.line))
    if change.remove is not None:
        return rebuild(session, **_remove(session, _matches(session, change.remove)))
    assert change.by is not None
    if change.scale is not None:
        return rebuild(session, **_scale(session, _matches(session, change.scale), change.by))
    assert change.shift_price is not None
    return rebuild(session, **_shift(session, _matches(session, change.shift_price), change.by))


def _require_known(what: str, wanted: Iterable[str], known: pl.Series) -> None:
    if unknown := sorted(set(wanted) - set(known.filter(known.is_in(list(wanted))))):
        choices = known.drop_nulls().unique(maintain_order=True).head(2000)
        raise refusal(f"the session has no {what} {unknown[0]!r}", suggestion(unknown[0], choices))


def _matches(session: Session, wanted: Filter) -> dict[str, pl.Series]:
    """For each table of orders with a match, which of its rows match."""
    tables: Tables = {name: getattr(session, name) for name in _ORDER_TABLES}
    _require_known("zone", wanted.zone or [], session.zones["zone"])
    _require_known("unit", wanted.unit or [], session.units["id"])
    for column, what in (("id", "order"), ("participant", "participant")):
        if names := getattr(wanted, column):
            _require_known(what, names, pl.concat([table[column] for table in tables.values()]))
    conditions = [
        pl.col(column).is_in(values)
        for column in ("zone", "period", "id", "participant", "unit")
        if (values := getattr(wanted, column))
    ]
    if wanted.side:
        conditions.append(pl.col("side") == wanted.side)
    if wanted.above is not None:
        conditions.append(pl.col("price") > wanted.above)
    if wanted.below is not None:
        conditions.append(pl.col("price") < wanted.below)
    needed = {column for condition in conditions for column in condition.meta.root_names()}
    matches = {}
    for name, table in tables.items():
        kinds = [rows for home, rows in map(_KINDS.__getitem__, wanted.kind or _KINDS) if home == name]
        if kinds and needed <= set(table.columns):
            matching = pl.all_horizontal(pl.any_horizontal(kinds), *conditions).fill_null(False)
            rows = table.with_columns(match=matching)["match"]
            if rows.any():
                matches[name] = rows
    if not matches:
        raise refusal(f"no order matches {wanted.model_dump(exclude_none=True)}", "Widen the filter")
    return matches


def _where(rows: pl.Series | pl.Expr, changed: dict[str, pl.Expr]) -> list[pl.Expr]:
    return [pl.when(rows).then(value).otherwise(pl.col(name)).alias(name) for name, value in changed.items()]


def _scale(session: Session, matches: dict[str, pl.Series], factor: float) -> Tables:
    tables = {}
    for name, rows in matches.items():
        columns = ("quantity", "minimum") if name == "orders" else ("quantity",)
        scaled = {column: pl.col(column) * factor for column in columns}
        tables[name] = getattr(session, name).with_columns(_where(rows, scaled))
    return tables


def _shift(session: Session, matches: dict[str, pl.Series], euros: float) -> Tables:
    tables = {}
    for name, rows in matches.items():
        columns = ("price", "price_end") if name == "orders" else ("price",)
        shifted = {c: (pl.col(c) + euros).clip(session.price_min, session.price_max) for c in columns}
        table = getattr(session, name)
        whole = table["id"].is_in(table["id"].filter(rows).implode())  # a block's rows share one price
        tables[name] = table.with_columns(_where(whole, shifted))
    return tables


def _remove(session: Session, matches: dict[str, pl.Series]) -> Tables:
    tables: Tables = {name: getattr(session, name).filter(~rows) for name, rows in matches.items()}
    if "blocks" in tables:
        gone = _family(session.blocks, set(session.blocks.filter(matches["blocks"])["id"]))
        tables["blocks"] = session.blocks.filter(~pl.col("id").is_in(list(gone)))
    if "orders" in tables:
        tables["units"] = session.units.join(
            tables["orders"], left_on="id", right_on="unit", how="semi", maintain_order="left"
        )
    return tables


def _family(blocks: pl.DataFrame, ancestors: set[str]) -> set[str]:
    """These blocks with all their descendants."""
    children: dict[str, list[str]] = {}
    for child, parent in blocks.select("id", "parent").drop_nulls().unique().iter_rows():
        children.setdefault(parent, []).append(child)
    family, waiting = set(ancestors), list(ancestors)
    while waiting:
        offspring = children.pop(waiting.pop(), [])
        family.update(offspring)
        waiting.extend(offspring)
    return family


def _change_lines(session: Session, change: Change, names: list[str]) -> pl.DataFrame:
    _require_known("line", names, session.lines["id"])
    rows = pl.col("id").is_in(names)
    if change.period:
        rows &= pl.col("period").is_in(change.period)
    chosen = session.lines.filter(rows)
    if chosen.is_empty():
        raise refusal(f"the session has only {session.periods} periods", "Name some of those")
    capacities = ("capacity_forward", "capacity_backward")
    values = {key: value for key in LINE_VALUES if (value := getattr(change, key)) is not None}
    if "capacity" in values:
        values |= dict.fromkeys(capacities, values.pop("capacity"))
    if change.by == 0:
        values |= dict.fromkeys(capacities, 0.0)
    changed = {key: pl.lit(value) for key, value in values.items()}
    if change.by:
        unlimited = chosen.filter(pl.all_horizontal(pl.col(capacities).is_null()))["id"]
        if len(unlimited):
            raise refusal(f"{unlimited[0]} has no capacity to multiply", "Give `capacity` in MW instead")
        changed |= {column: pl.col(column) * change.by for column in capacities}
    # An outage does not wait for the line's ramps.
    cut = rows & (pl.col("capacity_forward") == 0) & (pl.col("capacity_backward") == 0)
    no_ramps = dict.fromkeys(("ramp_up", "ramp_down"), pl.lit(None, pl.Float64))
    return session.lines.with_columns(_where(rows, changed)).with_columns(_where(cut, no_ramps))
