"""`solar`, `wind` and `plant`: a new generator in one line."""

from typing import Annotated, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from ....clearing.market.places import places
from ....clearing.market.session import Session
from ...generators.parts.weather import daylight
from ...spec.values import Name, Number
from ..asset import Generator
from ..names import one_zone
from ..profiles import Floats, clock_minutes

_OVERHEAD_SHARE = (
    0.62  # of its MW under an overhead sun and average cloud: 12 % over a year at 50 degrees north
)
_EQUINOX = 2026, 79
_ANYWHERE = {"latitude": 50.0, "longitude": 10.0}


class Solar(Generator):
    """Add solar panels. Without a profile they follow the sun's height on the session's date.

    That is an invented shape under average cloud, the same on dull and bright days. With no date, it is
    that of the equinox.
    """

    solar: Name
    """The zone."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """By default that of the zone's middle, or 50 for a zone that is not known."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Likewise, or 10."""

    def usual_shares(self, session: Session) -> Floats:
        year, day = (session.date.year, session.date.timetuple().tm_yday - 1) if session.date else _EQUINOX
        known = places(session.origins).filter(zone=one_zone(session, self.solar)).drop("zone").to_dicts()
        stated = self.model_dump(include=set(_ANYWHERE), exclude_none=True)
        place = pl.DataFrame([(known[0] if known else _ANYWHERE) | stated])
        hours = (clock_minutes(session) + session.period_minutes / 2) / 60
        return np.asarray(_OVERHEAD_SHARE * daylight(place, year, np.array([day]), hours)[0, 0]).round(4)


class Wind(Generator):
    """Add wind turbines. They need `profile` or `installed`."""

    wind: Name
    """The zone."""

    @model_validator(mode="after")
    def _has_weather(self) -> Self:
        if self.profile is None and self.installed is None:
            raise ValueError(
                "Say when it blows: give `profile`, or `installed` to follow the zone's own wind"
            )
        return self


class Plant(Generator):
    """Add a plant that offers the same MW all day, unless it has a profile."""

    plant: Name
    """The zone."""
    price: Number
    """Its bid, EUR/MWh."""
