"""A synthetic day of today's auction: quarter-hours, Core and the Nordics, scalable units and stores."""

from typing import Any

from ..day import Day
from ..parts.curves import with_ids
from ..preset import Preset, Sizes
from ..size import check_size, scaled
from .blocks import LARGEST_MW, carve_blocks
from .grid import network
from .market import PRICE_MAX, PRICE_MIN, YEAR, tranches
from .orders import cut_tranches
from .thinning import rough_prices, thin
from .units import carve_units, stores

ORDERS_A_PERIOD, BLOCKS, UNITS = 1_000_000 / 96, 4000, 100


def europe_2026(day: Day, given: Sizes) -> dict[str, Any]:
    """The tables of a day. Its blocks and units are carved out of the fleet, so they add no capacity."""
    order_factor, block_factor = given.scale * given.order_scale, given.scale * given.block_scale
    order_count, block_count = _counts(day, given)
    check_size(order_count, block_count)
    market = tranches(day)
    prices = rough_prices(market.values())
    blocks = carve_blocks(day, market, max(block_count, BLOCKS), max(block_factor, 1))
    blocks, long_orders = thin(blocks, block_count, prices)
    units, sub_orders = carve_units(day, market, scaled(UNITS, given.scale), max(given.scale, 1))
    rest = order_count - sub_orders.height - long_orders.height
    orders = cut_tranches(day, market.values(), rest, coarse=order_factor < 1)
    return {
        "orders": with_ids(orders, long_orders, sub_orders),
        "blocks": blocks,
        "units": units,
        "storage": stores(),
        "price_min": PRICE_MIN,
        "price_max": PRICE_MAX,
        "max_block_mw": LARGEST_MW,
        **network(day),
    }


def _counts(day: Day, given: Sizes) -> tuple[int, int]:
    orders = scaled(round(ORDERS_A_PERIOD * day.periods), given.scale * given.order_scale)
    return orders, scaled(BLOCKS, given.scale * given.block_scale)


EUROPE_2026 = Preset(
    name="europe-2026",
    summary="a day of today's auction: 38 zones, quarter-hours, Core and the Nordics, stores",
    make=europe_2026,
    counts=_counts,
    defaults={"period_minutes": 15},
    year=YEAR,
)
