"""The figures of a run that are compared."""

from dataclasses import dataclass

PRICE = "€/MWh"
_NOISE = {"€": 0.005, "MWh": 5e-4, "h": 1e-6, PRICE: 5e-7}


@dataclass(frozen=True)
class Measure:
    column: str  # of `runs`
    name: str
    unit: str
    harm: int = 0  # +1 if more is worse, -1 if less is, and 0 if neither
    largest: bool = False  # it is a day's largest, so days are summed up by their largest and not their mean

    @property
    def noise(self) -> float:
        """A smaller difference is none."""
        return _NOISE[self.unit]


UNSERVED = Measure("unserved", "Unserved demand", "MWh", +1)
SPILLED = Measure("spilled", "Spilled supply", "MWh", +1)
BUYER_PRICE = Measure("buyer_price", "Buyer price", PRICE, +1)
DECLARED_WELFARE = Measure("welfare_at_declared_cost", "Welfare at declared cost", "€", -1)
WELFARE = Measure("welfare", "Welfare", "€", -1)
PAYMENTS = Measure("payments", "Buyers' payments", "€", +1)
REVENUE = Measure("revenue", "Sellers' revenue", "€")
MARKET = (
    BUYER_PRICE,
    DECLARED_WELFARE,
    WELFARE,
    Measure("volume", "Volume", "MWh"),
    PAYMENTS,
    REVENUE,
    Measure("kept_rent", "Rent that the TSOs keep", "€"),
)
MEASURES = (
    UNSERVED,
    SPILLED,
    Measure("hours_at_cap", "At the upper price limit", "h", +1),
    Measure("hours_at_floor", "At the lower price limit", "h", +1),
    Measure("hours_below_zero", "Below zero", "h"),
    *MARKET,
    Measure("side_payments", "Side payments", "€", +1),
    Measure("make_whole", "Make-whole", "€", +1),
    Measure("uncovered_losses", "Uncovered losses", "€", +1),
    Measure("lost_opportunity", "Lost opportunity", "€", +1),
    Measure("levy", "Levy", "€", +1),
    Measure("max_uplift", "Largest uplift", PRICE, +1, largest=True),
)
