"""Builders of sessions that are small enough to solve by hand."""

from collections import defaultdict
from pathlib import Path

from clearing.market.build import make_session
from clearing.market.read import read_session

CASES = Path(__file__).parent / "cases"


def case(name):
    return read_session(CASES / name)


def session(*parts, **options):
    """A session from the rows that the other builders return. Orders with no id are numbered."""
    tables = defaultdict(list)
    for table, row in (item for part in parts for item in part):
        numbered = {"id": f"O{len(tables[table]) + 1}"} if table == "orders" else {}
        tables[table].append(numbered | row)
    return make_session(**tables, **options)


def buy(quantity, price, period=1, zone="Z", **more):
    row = {"zone": zone, "period": period, "side": "buy", "quantity": quantity, "price": price}
    return [("orders", row | more)]


def sell(quantity, price, period=1, zone="Z", **more):
    return buy(quantity, price, period, zone, side="sell", **more)


def block(id, quantity, price, periods=(1,), zone="Z", side="sell", **more):
    head = {"id": id, "zone": zone, "side": side, "price": price, "quantity": quantity}
    return [("blocks", head | {"period": period} | more) for period in periods]


def flexible(id, quantity, price, zone="Z", side="sell"):
    return [("flexible", {"id": id, "zone": zone, "side": side, "quantity": quantity, "price": price})]


def unit(id, **terms):
    return [("units", {"id": id, **terms})]


def line(from_zone, to_zone, capacity=None, **more):
    ends = {"id": f"{from_zone}-{to_zone}", "from_zone": from_zone, "to_zone": to_zone}
    return [("lines", ends | {"capacity_forward": capacity, "capacity_backward": capacity} | more)]


def row(table, **cells):
    """A row of any other table."""
    return [(table, cells)]
