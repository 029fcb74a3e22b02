"""How far hard days get in a given time, and how closely the time limit is kept.

python -m benchmarks.limits
python -m benchmarks.limits stress-blocks --seconds 30
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
import polars as pl
import typer

import clearrun

_CHAIN = 5000


def long_chain() -> clearrun.Session:
    """One zone whose blocks, all near the price, are each the child of the one before."""
    rng, ids = np.random.default_rng(1), [f"B{number}" for number in range(_CHAIN)]
    bids = pl.DataFrame({"period": np.repeat(np.arange(1, 25), 100), "price": np.tile(np.arange(100.0), 24)})
    orders = pl.concat([bids.with_columns(side=pl.lit(side)) for side in ("buy", "sell")])
    blocks = pl.DataFrame(
        {
            "id": ids,
            "parent": [None, *ids[:-1]],
            "period": rng.integers(1, 25, _CHAIN),
            "quantity": rng.uniform(5, 60, _CHAIN).round(1),
            "price": rng.uniform(20, 60, _CHAIN).round(2),
        }
    )
    return clearrun.make_session(
        orders=orders.with_columns(id=pl.int_range(pl.len()).cast(pl.String), zone=pl.lit("Z"), quantity=100),
        blocks=blocks.with_columns(zone=pl.lit("Z"), side=pl.lit("sell")),
        synthetic=True,
    )


DAYS: dict[str, tuple[Callable[[], clearrun.Session], float]] = {  # and the seconds that each gets
    "chain": (long_chain, 3),
    "artificial": (partial(clearrun.generate, "artificial", seed=1), 5),
    "stress-blocks": (partial(clearrun.generate, "stress-blocks", seed=1), 120),
    "stress-families": (partial(clearrun.generate, "stress-families", seed=1), 120),
}


def main(
    days: Annotated[
        list[str] | None, typer.Argument(help=f"Of {', '.join(DAYS)}; all are synthetic.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="The time limit, in place of each day's own.")] = None,
    design: Annotated[list[str], typer.Option(help="Repeat it for several.")] = ["uplift", "conventional"],  # noqa: B006
) -> None:
    """Exits 1 if a run with a valid result at its limit ends more than 10 % or a second after it."""
    print(
        "| Day | Design | Limit, s | First valid, s | End, s | Gap, EUR | Shortfall, EUR |\n"
        + "|---" * 7
        + "|"
    )
    kept = True
    for name in days or DAYS:
        make, limit = DAYS[name]
        session, limit = make(), seconds or limit
        for one in design:
            result = clearrun.clear(session, design=one, time_limit=limit)
            summary = result.summary
            if not result.good or summary.first_valid_seconds is None:
                raise SystemExit(f"{name}, {one}: {summary.error or summary.warnings}")
            kept &= summary.first_valid_seconds > limit or summary.seconds <= limit + max(0.1 * limit, 1)
            times = f"{limit:g} | {summary.first_valid_seconds:.1f} | {summary.seconds:.1f}"
            print(f"| {name} | {one} | {times} | {summary.gap:,.0f} | {summary.shortfall:,.0f} |", flush=True)
    raise typer.Exit(0 if kept else 1)


if __name__ == "__main__":
    typer.run(main)
