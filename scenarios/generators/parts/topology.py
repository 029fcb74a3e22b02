"""The zones and lines that a generator fills with orders."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

DATA = Path(__file__).parent.parent / "data"
SHIPPED_TOPOLOGIES = ("europe-51", "europe-30")


@dataclass(frozen=True)
class Topology:
    """A grid with no day's data yet."""

    zones: pl.DataFrame  # zone, exchange, pun, interpolated, typical_load_mw, supply_mw
    lines: pl.DataFrame  # id, from_zone, to_zone, flow_based, both capacities, loss, tariff, both ramps
    line_sets: pl.DataFrame  # id, line, ramp_up, ramp_down

    def within(self, zones: list[str]) -> "Topology":
        """The part that these zones span."""
        lines = self.lines.filter(pl.col("from_zone").is_in(zones) & pl.col("to_zone").is_in(zones))
        line_sets = self.line_sets.filter(pl.col("line").is_in(lines["id"].to_list()))
        return Topology(self.zones.filter(pl.col("zone").is_in(zones)), lines, line_sets)

    def resized(self, count: int) -> "Topology":
        """`count` zones: those nearest the largest zone, in as many joined copies as it takes."""
        if count == self.zones.height:
            return self
        nearest = self._by_distance()
        whole, rest = divmod(count, len(nearest))
        parts = [self] * whole + ([self.within(nearest[:rest])] if rest else [])
        parts[1:] = [part._copy(number, nearest[0]) for number, part in enumerate(parts[1:], 2)]
        return Topology(
            pl.concat(part.zones for part in parts),
            pl.concat(part.lines for part in parts),
            pl.concat(part.line_sets for part in parts),
        )

    def _by_distance(self) -> list[str]:
        by_load = self.zones.sort("typical_load_mw", descending=True, maintain_order=True)["zone"].to_list()
        neighbours: dict[str, list[str]] = {zone: [] for zone in by_load}
        for one, other in self.lines.select("from_zone", "to_zone").iter_rows():
            neighbours[one].append(other)
            neighbours[other].append(one)
        reached = by_load[:1]
        for zone in reached:
            reached.extend(other for other in dict.fromkeys(neighbours[zone]) if other not in reached)
        return list(dict.fromkeys(reached + by_load))

    def _copy(self, number: int, hub: str) -> "Topology":
        """A renamed copy, tied to the previous one at `hub`. There is one PUN and one flow-based region."""
        suffix = f"~{number}"
        previous = hub if number == 2 else f"{hub}~{number - 1}"
        tie = pl.DataFrame(
            {"id": f"tie{suffix}", "from_zone": previous, "to_zone": hub + suffix, "flow_based": False}
        ).with_columns(capacity_forward=3000.0, capacity_backward=3000.0, loss=0.0, tariff=0.0)
        lines = self.lines.with_columns(pl.col("id", "from_zone", "to_zone") + suffix, flow_based=False)
        return Topology(
            self.zones.with_columns(pl.col("zone") + suffix, pun=False),
            pl.concat([lines, tie], how="diagonal"),
            self.line_sets.with_columns(pl.col("id", "line") + suffix),
        )


@cache
def shipped_topology(name: str) -> Topology:
    """The paper's 51 zones, or the 30 of its real-data case, as reconstructed."""
    zones, lines, line_sets = (
        pl.read_csv(DATA / "europe-51" / f"{table}.csv").with_columns(pl.col(pl.Int64).cast(pl.Float64))
        for table in ("zones", "lines", "line_sets")
    )
    europe = Topology(zones, lines.with_columns(tariff=0.0), line_sets)
    return europe if name == "europe-51" else europe.within(zones.filter("in_30")["zone"].to_list())
