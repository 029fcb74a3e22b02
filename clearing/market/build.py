"""Makes a Session from tables in memory."""

import datetime as dt
from collections.abc import Sequence

from ..process import refuse_after_fork
from ..tabular.in_memory import Rows
from .session import Session
from .validate import checked_arguments


def make_session(
    *,
    orders: Rows = None,
    blocks: Rows = None,
    flexible: Rows = None,
    units: Rows = None,
    storage: Rows = None,
    zones: Rows = None,
    lines: Rows = None,
    line_sets: Rows = None,
    set_limits: Rows = None,
    position_limits: Rows = None,
    branches: Rows = None,
    exchanges: Rows = None,
    neighbours: Rows = None,
    slopes: Rows = None,
    origins: Rows = None,
    reference_prices: Rows = None,
    reference_pun: Rows = None,
    reference_blocks: Rows = None,
    reference_orders: Rows = None,
    periods: int | None = None,
    period_minutes: int = 60,
    price_min: float | None = None,
    price_max: float | None = None,
    date: dt.date | str | None = None,
    synthetic: bool = False,
    rebuilt: bool = False,
    explained: float | None = None,
    source: str | None = None,
    borders: str | None = None,
    base_design: str | None = None,
    exchange_design: str | None = None,
    max_block_mw: float | None = None,
    max_income_ratio: float | None = None,
    notes: Sequence[str] = (),
    flow_based: str | None = None,
) -> Session:
    """A checked session. Each table is a Polars or pandas frame, or a list of dicts.

    Raises InputError with every fault; it counts a table's rows from 1.
    """
    refuse_after_fork()
    return Session(**checked_arguments(locals(), zones_may_grow=False))
