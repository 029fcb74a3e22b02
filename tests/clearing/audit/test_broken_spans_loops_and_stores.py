"""The audit notices a broken rule of spans, ranks, loops or stores."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from clearing.audit import audit
from clearing.engine import clear
from tests.sessions import buy, case, sell, session


@cache
def cleared(name):
    day = (
        case(name)
        if name
        else session(sell(60, 20, id="a", rank=1), sell(60, 20, id="b", rank=2), buy(90, 50))
    )
    return day, clear(day)


def changed(table, where, cells):
    row = pl.all_horizontal(pl.col(key) == value for key, value in where.items())
    return table.with_columns(
        pl.when(row).then(pl.lit(value, table.schema[key])).otherwise(key).alias(key)
        for key, value in cells.items()
    )


@pytest.mark.parametrize(
    ("rule", "name", "title", "where", "cells"),
    [
        ("order_price", "span", "orders", {"id": "H1"}, {"accepted": 10}),
        ("settlement_price", "span", "orders", {"id": "H1"}, {"settlement_price": 10}),
        ("loop", "loop", "blocks", {"id": "out2"}, {"ratio": 1}),
        ("status", "loop", "blocks", {"id": "in"}, {"status": "paradoxically_accepted"}),
        ("status", "loop", "blocks", {"id": "in2"}, {"status": "paradoxically_rejected"}),
        ("store_limit", "storage", "storage", {"period": 1}, {"charged": 31}),
        ("store_level", "storage", "storage", {"period": 1}, {"level": 19}),
        ("store_direction", "storage", "storage", {"period": 1}, {"discharged": 1}),
        ("store_direction", "storage", "storage", {"period": 1}, {"held": "discharging"}),
        ("tables", "storage", "storage", {"period": 1}, {"period": 3}),
    ],
)
def test_a_wrong_cell_is_found(rule, name, title, where, cells):
    day, result = cleared(name)
    wrong = replace(result, **{title: changed(getattr(result, title), where, cells)})
    assert rule in {violation.rule for violation in audit(day, wrong)}


@pytest.mark.parametrize(
    ("rule", "name", "title", "where", "cells"),
    [
        ("order_price", "span", "orders", {"id": "H2"}, {"price": 29}),
        ("rank", "", "orders", {"id": "a"}, {"rank": 3}),
        ("pro_rata", "", "orders", {"id": "a"}, {"rank": 2}),
        ("store_price", "storage", "storage", {"id": "battery"}, {"capacity": 22}),
        ("store_price", "storage", "storage", {"id": "battery"}, {"cost": 40}),
        ("store_level", "storage", "storage", {"id": "battery"}, {"final": 1}),
    ],
)
def test_a_result_fails_under_other_terms(rule, name, title, where, cells):
    day, result = cleared(name)
    other = day.replace(**{title: changed(getattr(day, title), where, cells)})
    assert not audit(day, result)
    assert rule in {violation.rule for violation in audit(other, result)}
