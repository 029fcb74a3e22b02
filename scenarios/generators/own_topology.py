"""Read a user's own topology."""

from pathlib import Path

import polars as pl

from scenarios.generators.topology import Topology


def read_topology(folder: Path) -> Topology:
    """The zones, lines and line sets in `folder`."""
    return Topology(*(pl.read_csv(folder / f"{name}.csv") for name in ("zones", "lines", "line_sets")))
