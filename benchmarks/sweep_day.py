"""The smallest useful day, so that a sweep of many measures the sweep and not the solver."""

from clearrun import Session, make_session


def tiny_day(seed: int) -> Session:
    """Two zones, one line and four step orders, in one period."""
    columns = ("id", "zone", "side", "quantity", "price")
    book = [
        ("1", "A", "buy", 50 + seed % 40, 90),
        ("2", "A", "sell", 200, 10 + seed % 17),
        ("3", "B", "buy", 80, 95),
        ("4", "B", "sell", 200, 40 + seed % 23),
    ]
    line = {"id": "A-B", "from_zone": "A", "to_zone": "B", "capacity_forward": 30, "capacity_backward": 30}
    return make_session(orders=[dict(zip(columns, row, strict=True), period=1) for row in book], lines=[line])
