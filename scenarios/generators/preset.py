"""What a preset is, and the parameters that every one takes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from .day import Day

Scale = Annotated[float, Field(ge=0.01, le=100)]
Share = Annotated[float, Field(ge=0, le=1)]


class Sizes(BaseModel):
    """What every preset takes. Scales change how finely the market is cut into orders, not its volume.

    Scales run from 0.01 to 100, and multiply each other. Below 1 there are fewer blocks and units of the
    usual size, and above 1 more and smaller ones.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    scale: Scale = 1
    """Multiplies the numbers of hourly orders, blocks, flexible orders and units."""
    order_scale: Scale = 1
    """Multiplies the number of hourly orders alone."""
    block_scale: Annotated[float, Field(ge=0, le=100)] = 1
    """Multiplies the number of blocks alone."""
    period_minutes: Literal[15, 30, 60] = 60
    """60, 30 or 15. The default of `europe-2026` is 15."""
    near_price: Share = 0
    """The share of blocks that bid near the market price. Finding it takes one more clearing."""
    near_band: Share = 0.005
    """How near: the largest distance, as a share of the price."""


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A shipped generator."""

    name: str
    summary: str  # its line in `clearrun generate --help`
    make: Callable[[Day, Any], dict[str, Any]]  # the arguments of `make_session`, from a day and `parameters`
    counts: Callable[[Day, Any], tuple[int, int]]  # the orders and blocks that `make` aims at
    parameters: type[Sizes] = Sizes
    defaults: dict[str, Any] = field(default_factory=dict)  # its own values for some parameters
    year: int | None = None  # the one year whose days it makes
