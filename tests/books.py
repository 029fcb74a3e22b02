"""Tiny sessions, small enough to clear by hand."""

from clearrun import make_session


def order(side, id, quantity, price, zone="A", period=1, **more):
    return dict(id=id, zone=zone, period=period, side=side, quantity=quantity, price=price, **more)


def buy(*given, **more):
    return order("buy", *given, **more)


def sell(*given, **more):
    return order("sell", *given, **more)


def line(id, capacity=None, **more):
    ends = dict(zip(("from_zone", "to_zone"), id.split("-"), strict=True))
    return dict(id=id, **ends, capacity_forward=capacity, capacity_backward=capacity, **more)


def block_at_a_loss(**more):
    """Accepting `coal` gives the most welfare, but `wind` then sets a price of 10, and it loses 1,000 EUR."""
    return make_session(
        orders=[buy("town", 100, 80), sell("wind", 60, 10), sell("gas", 100, 70)],
        blocks=[sell("coal", 50, 30)],
        **more,
    )
