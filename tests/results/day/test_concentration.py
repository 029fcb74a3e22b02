"""Concentration and pivotal owners, on days that can be counted by hand."""

import pytest

import clearrun
from tests.paths import ROOT
from tests.sessions import block, buy, line, row, sell, session


def table(day):
    return clearrun.concentration(day, clearrun.clear(day))


def test_the_worked_example():
    firm, rival = table(ROOT / "tests" / "questions" / "markup" / "day").to_dicts()

    assert (firm["owner"], firm["rsi"], firm["pivotal"], rival["rsi"]) == ("firm", 1.0, False, 1.3)
    assert firm["hhi"] == pytest.approx(1e4 * (130**2 + 100**2) / 230**2)


def two_zones(*network):
    return session(
        buy(100, 3000, zone="A"),
        buy(500, 5, zone="A"),
        sell(150, 20, zone="A", participant="firm"),
        sell(10, 10, zone="A"),
        *(block(f"B{mw}", mw, 500, zone="A", participant="peaker", exclusive_group="G") for mw in (15, 20)),
        buy(10, 3000, zone="B"),
        sell(60, 20, zone="B", participant="rival"),
        sell(300, 70, zone="B", participant="firm"),
        *network,
    )


@pytest.mark.parametrize(
    ("network", "room"),
    [
        ([line("A", "B", 25)], 25),
        ([line("A", "B")], 50),  # all that the rival has to spare: the firm's own plant in B is no help
        ([line("A", "B"), row("position_limits", zone="A", max_import=5)], 5),
        ([line("A", "B", 25), row("exchanges", zone="A", period=1, export=-7)], 32),
        (
            [
                line("A", "B", flow_based=True),
                row("branches", id="in", period=1, ram=20, ptdf_A=0, ptdf_B=0.5),
            ],
            40,
        ),
    ],
)
def test_the_room_to_import(network, room):
    firm = table(two_zones(*network)).filter(area="A", owner="firm").row(0, named=True)

    assert (firm["import_room"], firm["demand"], firm["offered"]) == (room, 100, 180)
    assert firm["rsi"] == pytest.approx((30 + room) / 100)
    assert firm["pivotal"]


def test_zones_that_share_a_price_are_also_counted_together():
    firm = table(two_zones(line("A", "B"))).filter(area="A+B", owner="firm").row(0, named=True)

    assert (firm["zones"], firm["import_room"], firm["rsi"]) == (2, 0, pytest.approx(90 / 110, abs=1e-6))
    assert table(two_zones(line("A", "B", 0)))["zones"].max() == 1
