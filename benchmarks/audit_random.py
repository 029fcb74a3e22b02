"""Clear random mid-size sessions under every config and design, and count the audits that pass.

python -m benchmarks.audit_random --sessions 200
"""

import random
import traceback
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.random_sessions import FEATURES, NEWER_ORDERS, Shape, random_session
from clearing.designs import DESIGNS
from clearing.engine import clear
from clearing.market.session import Session
from clearing.market.write import write_session
from clearing.settings import Settings

VARIANTS = {
    **{f"uplift, config {config}": Settings(uplift_config=config) for config in (1, 2, 3, 4)},
    "conventional": Settings(design="conventional"),
    **{f"{name}, incomes as costs": Settings(design=name, incomes="costs") for name in DESIGNS},
    "convex-hull, opportunity": Settings(design="convex-hull", compensate="opportunity"),
    "make-whole, incomes as conditions": Settings(design="make-whole", incomes="conditions"),
    "ip, lowest prices": Settings(design="ip", price_choice="lowest"),
}


def mid_size_session(seed: int) -> Session:
    """A synthetic session of 4 to 8 zones, up to 24 periods and about 1,000 orders, with every rule."""
    rng = random.Random(seed)
    shape = Shape(
        zones=rng.randint(4, 8),
        periods=rng.choice([6, 12, 24]),
        orders=12,
        blocks=rng.randint(15, 40),
        flexible=3,
        units=4,
        period_minutes=rng.choice([60, 60, 15]),
        round_numbers=seed % 4 == 0,
        backstop=True,
        features=FEATURES | NEWER_ORDERS if seed % 2 else FEATURES,
    )
    return random_session(rng, shape)


def outcome(session: Session, settings: Settings) -> tuple[str, list[str]]:
    """How a clearing ended, and what went wrong, if anything did."""
    try:
        summary = clear(session, settings).summary
    except Exception:
        return "crashed", [traceback.format_exc(limit=-2)]
    if summary.audit == "failed":
        return "audit failed", summary.warnings
    if summary.status == "error":
        return "error", [str(summary.error)]
    return f"{summary.status}{', audit passed' if summary.audit else ''}", []


def main(
    sessions: Annotated[int, typer.Option(min=1, help="How many sessions to clear.")] = 200,
    first_seed: Annotated[int, typer.Option(help="The seed of the first session.")] = 1,
    save: Annotated[Path | None, typer.Option(help="Write each failing session under this folder.")] = None,
) -> None:
    """Count the outcomes under each config and design. Exits 1 if any clearing fails."""
    counts = {name: Counter[str]() for name in VARIANTS}
    failing = []
    for seed in range(first_seed, first_seed + sessions):
        session = mid_size_session(seed)
        for name, settings in VARIANTS.items():
            ending, faults = outcome(session, settings)
            counts[name][ending] += 1
            if faults:
                failing.append(seed)
                print(f"seed {seed}, {name}: {ending}", *faults, sep="\n  ", flush=True)
        if save and seed in failing:
            write_session(session, save / f"seed-{seed}")
    for name, count in counts.items():
        print(f"{name}: " + "; ".join(f"{number} {ending}" for ending, number in count.most_common()))
    print("Failing seeds:", ", ".join(map(str, dict.fromkeys(failing))) or "none")
    raise typer.Exit(1 if failing else 0)


if __name__ == "__main__":
    typer.run(main)
