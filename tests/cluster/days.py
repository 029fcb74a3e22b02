"""A generator of tiny days that a test can hold, break or kill, through files in `control`."""

import os
import time
from pathlib import Path

import polars as pl

from clearrun import make_session


def day(seed, control):
    control = Path(control)
    print("making day", seed)  # as users' code does
    with (control / "calls").open("a") as calls:
        calls.write(f"{seed} {os.getpid()} {pl.thread_pool_size()}\n")
    if (control / f"die-{seed}").exists():
        os._exit(1)
    if (control / f"break-{seed}").exists():
        raise ValueError("no such day")
    while (control / f"hold-{seed}").exists():
        time.sleep(0.05)
    return session(seed)


def session(seed):
    """Zone A is the paper's Appendix A in spirit: a cheap block is accepted at a loss. B imports from it."""
    columns = ("zone", "side", "quantity", "price", "participant")
    book = [
        ("A", "buy", 100, 60 + seed, "town"),
        ("A", "sell", 50, 10, "wind"),
        ("A", "sell", 100, 55, "gas"),
        ("B", "buy", 30 + seed, 90, "town"),
        ("B", "sell", 100, 70, "gas"),
    ]
    orders = [
        {"id": f"{period}-{number}", "period": period, **dict(zip(columns, row, strict=True))}
        for period in (1, 2)
        for number, row in enumerate(book)
    ]
    block = {"id": "coal", "zone": "A", "side": "sell", "price": 30, "quantity": 80, "participant": "coal"}
    return make_session(
        orders=orders,
        blocks=[{**block, "period": period} for period in (1, 2)],
        lines=[
            {"id": "AB", "from_zone": "A", "to_zone": "B", "capacity_forward": 10, "capacity_backward": 10}
        ],
    )
