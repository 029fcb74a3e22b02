"""Where the zones of a day stand in its diagram: near their place in Europe, or else by their lines."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from ....clearing.market.places import middles

Array = NDArray[np.float64]

FEW_ZONES = 16  # fit a phone's screen
_ROOM, _HUB_ROOM = 36, 13  # pixels around a middle


@dataclass(frozen=True)
class Diagram:
    """In pixels, at the least width at which it can be read."""

    places: dict[str, tuple[float, float]]
    width: int
    height: int
    hubs: set[str]  # drawn small


def lay_out(zones: list[str], lines: pl.DataFrame, hubs: set[str]) -> Diagram:
    """`lines` has from_zone and to_zone."""
    index, linked = {zone: n for n, zone in enumerate(zones)}, np.zeros((len(zones), len(zones)))
    for a, b in lines.select("from_zone", "to_zone").unique().rows():
        linked[index[a], index[b]] = linked[index[b], index[a]] = 1
    width = 290 if len(zones) <= FEW_ZONES else 860
    height = 90 + 34 * len(zones) if len(zones) <= FEW_ZONES else 420 + 7 * len(zones)
    places = _by_geography(zones, linked)
    if places is None:
        places = _by_lines(linked)
    places = places + 1e-3 * np.random.default_rng(0).standard_normal(places.shape)  # parts twins
    extent = np.ptp(places, axis=0)
    size = np.array([width, height])
    places = (places - places.min(axis=0) - extent / 2) / np.maximum(
        extent, extent.max() / 3
    ) * size + size / 2
    room = np.array([_HUB_ROOM if zone in hubs else _ROOM for zone in zones])
    places = _spread(places, np.argwhere(np.triu(linked)), size, room).round()
    return Diagram(
        {zone: (x, y) for zone, (x, y) in zip(zones, places.tolist(), strict=True)}, width, height, hubs
    )


def _by_geography(zones: list[str], linked: Array) -> Array | None:
    """None unless most zones are known. The others stand among their neighbours."""
    known = {zone: (0.64 * east, north) for zone, north, east in middles().rows()}
    places = np.array([known.get(zone, (np.nan, np.nan)) for zone in zones])
    free = np.isnan(places[:, 0])
    if free.mean() > 0.5:
        return None
    places[free] = places[~free].mean(axis=0)
    weights = linked + 1e-6 * np.eye(len(zones))
    for _ in range(30):
        places[free] = (weights @ places / weights.sum(axis=1, keepdims=True))[free]
    return places


def _by_lines(linked: Array) -> Array:
    """Distances follow the number of lines between two zones: classical scaling, then stress majorisation."""
    hops = shortest_path(linked, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places: Array = vectors[:, -2:] * np.sqrt(values[-2:].clip(1e-6))
    places += 1e-2 * np.random.default_rng(0).standard_normal(places.shape)
    weights = (hops > 0)[..., None] / np.maximum(hops, 1)[..., None] ** 2
    for _ in range(100):
        ways, lengths = _between(places)
        wanted = places[None] + hops[..., None] * ways / lengths
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return places if len(hops) <= FEW_ZONES else places[:, ::-1]  # the long side lies along the diagram's


def _between(places: Array) -> tuple[Array, Array]:
    ways = places[:, None] - places[None]
    return ways, np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), 1e-9)


def _spread(places: Array, links: NDArray[np.intp], size: NDArray[np.int64], room: Array) -> Array:
    """Pushes the zones apart, and off the lines that do not end in them."""
    for _ in range(150):
        ways, lengths = _between(places)
        push = (ways / lengths * np.maximum((room[:, None] + room)[..., None] - lengths, 0)).sum(axis=1)
        start, along = places[links[:, 0]], places[links[:, 1]] - places[links[:, 0]]
        offset = places[:, None] - start
        share = (offset * along).sum(axis=2, keepdims=True) / np.maximum(
            (along**2).sum(axis=1)[:, None], 1e-9
        )
        aside = offset - share * along
        distance = np.maximum(np.linalg.norm(aside, axis=2, keepdims=True), 1e-9)
        passing = (share > 0.05) & (share < 0.95)
        push += 0.5 * (passing * aside / distance * np.maximum(0.9 * room[:, None, None] - distance, 0)).sum(
            axis=1
        )
        places = np.clip(places + 0.3 * push, 0, size)
    return places
