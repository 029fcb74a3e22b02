"""Changes to a flow-based region: those that cannot work, and `decouple`."""

import pytest

from clearrun import InputError, clear, what_if
from tests.sessions import buy, line, row, sell, session


def triangle(*more, ptdfs=None, **options):
    return session(
        sell(500, 10, zone="A"),
        sell(500, 80, zone="B"),
        buy(300, 3000, zone="B"),
        sell(100, 90, zone="C"),
        buy(10, 3000, zone="C"),
        *(line(*ends, flow_based=True) for ends in ("AB", "AC", "CB")),
        row("branches", id="north", period=1, ram=100, ptdf_A=0.5, ptdf_B=0, ptdf_C=0.25, **ptdfs or {}),
        row("line_sets", id="direct", line="A-B"),
        *more,
        **{"flow_based": "plain"} | options,
    )


def outcome(day):
    result = clear(day)
    assert result.good
    return [*result.prices["mcp"], result.summary.welfare]


@pytest.mark.parametrize(
    "change",
    [
        {"line": "A-B", "capacity": 0},
        {"line": "B-A", "capacity_forward": 50, "period": 1, "optional": True},
        {"line": "A-B", "by": 0},
        {"line": "A-B", "tariff": 5},
        {"line": "A-B", "ramp_up": 5},
        {"set_limit": "direct", "capacity_forward": 0},
    ],
)
def test_a_limit_that_trade_would_go_round_is_refused(change):
    with pytest.raises(InputError, match=r"A-B is no physical element.*`branch`.*`decouple`"):
        what_if(triangle(), change)


def test_a_limit_on_every_way_between_two_zones_holds():
    assert outcome(what_if(triangle(), {"line": "B-*", "capacity": 0})) == pytest.approx(
        [10, 80, 10, 905_900]
    )
    last_way = what_if(triangle(), {"decouple": "C"}, {"line": "A-B", "capacity": 30})
    assert clear(last_way).prices["net_position"].to_list() == pytest.approx([30, -30, 0])


def test_min_share_needs_a_rating():
    with pytest.raises(InputError, match="branch north has no fmax in period 1"):
        what_if(triangle(), {"branch": "north", "min_share": 0.7})


def test_taking_the_allocations_away_keeps_the_coupling_plain():
    allocated = what_if(triangle(flow_based=None), {"line": "A-B", "lta_forward": 50})
    assert what_if(allocated, {"line": "A-B", "lta_forward": 0}).flow_based_rule() == "plain"


@pytest.mark.parametrize("zones", [["B"], ["A", "C"]])
def test_decoupled_zones_trade_only_among_themselves(zones):
    assert outcome(triangle()) == pytest.approx([10, 80, 45, 919_550])
    assert outcome(what_if(triangle(), {"decouple": zones})) == pytest.approx([10, 80, 10, 905_900])


def test_a_decoupling_must_close_a_line():
    with pytest.raises(InputError, match="no line joins A, B, C to another zone"):
        what_if(triangle(), {"decouple": "*"})


def test_a_cable_between_decoupled_zones_stays_open():
    cable = line("A", "H1", flow_based=True), line("B", "H2", flow_based=True), line("H1", "H2", 40)
    zones = (row("zones", zone=zone) for zone in ("A", "B", "C", "H1", "H2"))
    day = triangle(*cable, *zones, ptdfs={"ptdf_H1": 0.5, "ptdf_H2": 0})
    positions = clear(what_if(day, {"decouple": ["A", "B"]})).prices
    assert positions.filter(zone="B")["net_position"].item() == pytest.approx(-240)


@pytest.mark.parametrize(
    ("limits", "flows"),
    [
        ({"capacity_backward": -30}, [30, 30]),
        ({"previous_flow": 50, "ramp_down": 30}, [20, 0]),
    ],
)
def test_a_decoupling_keeps_a_flow_that_the_limits_force(limits, flows):
    dear_to_cheap = [
        part
        for period in (1, 2)
        for part in (sell(99, 80, period, "A"), sell(99, 10, period, "B"), buy(60, 3000, period, "B"))
    ]
    day = session(*dear_to_cheap, line("A", "B", 100, **limits))
    apart = clear(what_if(day, {"decouple": "A"}))
    assert apart.flows["flow"].to_list() == pytest.approx(flows)
    assert apart.summary.welfare == pytest.approx(clear(day).summary.welfare)
    assert "force a flow on A-B" in " ".join(apart.summary.warnings)
