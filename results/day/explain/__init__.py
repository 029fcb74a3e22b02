"""Answers in plain words, from a session and its result: why this price, and why this order's fate."""

from ....clearing.audit import audit
from ....clearing.market.session import Session
from ....clearing.result import Result
from ....clearing.tabular.faults import refusal
from .day import Day
from .hourly import explain_hourly, explain_unit
from .indivisible import explain_block, explain_flexible
from .payments import explain_payments
from .price import explain_price
from .rerun import explain_again
from .stores import explain_store
from .words import listing


def explain(
    session: Session,
    result: Result,
    *,
    zone: str | None = None,
    period: int | None = None,
    order: str | None = None,
    rerun: bool = False,
) -> str:
    """Why `zone` has its price in `period`, or why `order` (or a unit or store) got what it got.

    With `rerun`, the day is cleared again with the order's bid changed.
    """
    if (zone is None) != (period is None) or (zone is None) == (order is None):
        raise refusal("ask one question", "Give a zone and a period, or an order")
    if rerun and order is None:
        raise refusal("only an order can be cleared again", "Give an order, or leave out rerun")
    summary = result.summary
    if result.prices.is_empty():
        return f"There is nothing to explain: the status is {summary.status}. {summary.error or ''}".strip()

    day = Day(session.with_zonal_pun(summary.zonal_pun_periods), result)
    if zone is not None and period is not None:
        _check_place(session, zone, period)
        lines = list(explain_price(day, zone, period))
    else:
        lines = _explain_order(day, str(order), rerun)
    if violations := audit(session, result):
        lines.insert(0, f"Do not rely on this answer, since the result fails its audit: {violations[0]}")
    if session.synthetic:
        lines.append("This session is synthetic.")
    if session.rebuilt:
        lines.append("This session is rebuilt from published results: its orders are inferred.")
    return "\n".join(lines)


def _check_place(session: Session, zone: str, period: int) -> None:
    zones = sorted(session.zones["zone"])
    if zone not in zones:
        cure = f"Its zones are {listing(zones, most=60)}"
        raise refusal(f"the session has no zone {zone!r}", cure)
    if not isinstance(period, int) or not 1 <= period <= session.periods:
        cure = f"Give one from 1 to {session.periods}"
        raise refusal(f"the session has no period {period!r}", cure)


def _explain_order(day: Day, name: str, rerun: bool) -> list[str]:
    """Ids are unique only within their table, so every order of that name is explained."""
    session = day.session
    lines: list[str] = []
    for table, answer in (
        ("orders", explain_hourly),
        ("blocks", explain_block),
        ("flexible", explain_flexible),
        ("units", explain_unit),
        ("storage", explain_store),
    ):
        if name in getattr(session, table)["id"]:
            lines += ["", *answer(day, name), *explain_payments(day, table, name)]
            lines += ["", *explain_again(day, table, name)] if rerun else []
    if not lines:
        cure = "Give an id from its orders, blocks, flexible, units or storage table, with the same capitals"
        raise refusal(f"the session has no order {name!r}", cure)
    return lines[1:]
