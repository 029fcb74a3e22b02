"""The parameters of the random day."""

from typing import Annotated

from pydantic import Field

from ..preset import Scale, Share, Sizes


class Artificial(Sizes):
    """A random day."""

    topology: str = "europe-51"
    """`europe-51`, `europe-30`, or a folder with your own zones and lines."""
    zone_scale: Scale = 1
    """Multiplies the number of zones: a connected part of the topology, or joined copies of it."""
    orders: Annotated[int, Field(ge=0)] = 114_492
    """Hourly orders, with the units' sub-orders. A zone gets at least one for each side and period."""
    blocks: Annotated[int, Field(ge=0)] = 3000
    """Blocks."""
    flexible: Annotated[int, Field(ge=0)] = 30
    """Flexible orders."""
    units: Annotated[int, Field(ge=0)] = 22
    """Units with a minimum income, a load gradient or a scheduled stop."""
    interpolated_share: Share = 0.8
    """The share of interpolated orders, in the zones that have them."""
    pun_share: Share = 0.95
    """The share of purchases that are PUN orders, in the PUN zones."""
    buy_block_share: Share = 0
    """The share of blocks that buy."""
    curtailable_share: Share = 0.15
    """The share of blocks with a minimum ratio below 1."""
    linked_share: Share = 0.12
    """The share of blocks in linked families."""
    family_depth: Annotated[int, Field(ge=2, le=100_000)] = 3
    """The generations of a family."""
    grouped_share: Share = 0.12
    """The share of blocks in exclusive groups. Families are served first."""
    group_size: Annotated[int, Field(ge=2, le=100_000)] = 4
    """The blocks of an exclusive group."""
    block_mw: Annotated[float, Field(gt=0, le=600)] = 110
    """The typical size of a block. Blocks shrink as scales above 1 multiply them."""
    block_spread: Annotated[float, Field(ge=0, le=2)] = 0.3
    """How far blocks' prices scatter around the expected price, as a share of it."""
    income_level: Annotated[float, Field(ge=0, le=1.5)] = 0.85
    """The units' minimum income per MWh, as a share of the expected price."""
    unit_share: Annotated[float, Field(gt=0, le=0.8)] = 0.25
    """The units' capacity, as a share of their zone's load."""
    elastic_share: Annotated[float, Field(ge=0.01, le=0.9)] = 0.2
    """The share of demand that bids below the price cap."""
    demand: Annotated[float, Field(ge=0.1, le=5)] = 1
    """Multiplies the load, and leaves the supply."""
    must_run_share: Annotated[float, Field(ge=0.01, le=0.9)] = 0.1
    """The share of supply that bids below zero, on average over the zones."""
    price_spread: Annotated[float, Field(ge=0, le=1)] = 0.15
    """How far zones' cost levels scatter, as a share."""
    capacity: Annotated[float, Field(ge=0, le=100)] = 1
    """Multiplies the capacities of all lines and the margins of all branches."""
    pun_capacity: Annotated[float, Field(ge=0, le=100)] = 1
    """Multiplies the capacities of the lines that end in a PUN zone."""
    lossy_share: Share = 0
    """The share of ATC lines that get a loss, beside those that have one."""
