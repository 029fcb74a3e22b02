"""Allocations, position limits, set limits and the patch's fallback, on numbers worked out by hand."""

from dataclasses import replace

import polars as pl
import pytest

import clearrun
from clearing.audit import audit
from clearing.formulation.network.registry import LIMITS
from clearing.result import RENT_CAUSES
from tests.paths import SHARED
from tests.sessions import block, buy, case, line, row, sell, session


def cleared(day, **options):
    result = clearrun.clear(day, **options)
    assert result.good, (result.summary.error, result.summary.warnings)
    return result


def listed(result, kind):
    rows = result.constraints.filter(kind=kind).select("id", "period", "direction", "limit", "shadow_price")
    return [pytest.approx(found) for found in rows.rows()]


def two_zones(*more, periods=(1,), **options):
    books = [
        sell(500, 10, t, "A") + sell(500, 50, t, "B") + buy(400, 100, t, "B") + buy(100, 100, t, "A")
        for t in periods
    ]
    return session(*books, *more, **options)


def branch(name, ram, period=1, **ptdf):
    return row("branches", id=name, period=period, ram=ram, **{f"ptdf_{z}": f for z, f in ptdf.items()})


def test_every_limit_has_a_column_for_its_rent():
    assert {limit.cause for limit in LIMITS.values()} == set(RENT_CAUSES) - {"price_limit"}


def test_allocations_and_branches_share_the_exchange_and_its_rent():
    result = cleared(case("lta-hull"))

    assert result.summary.settings["flow_based"] == "plain"
    assert result.flows.select("lta_flow", "lta_share", "rent_branch", "rent_lta").rows() == [
        pytest.approx((0, 0.5, 1500, 0)),
        pytest.approx((50, 0.5, 0, 1500)),
    ]
    assert listed(result, "lta") == [("C-B", 1, "forward", 50, 30)]
    assert listed(result, "branch")[0] == ("CB", 1, None, 25, 60)


@pytest.mark.parametrize(("lta", "flow", "share"), [(80, 100, 0), (150, 150, 1), (600, 400, 0.6)])
def test_allocations_are_used_only_as_far_as_the_branches_fall_short(lta, flow, share):
    day = two_zones(line("B", "A", flow_based=True, lta_backward=lta), branch("CB", 50, A=0.5, B=0))

    assert cleared(day).flows.select("flow", "lta_share").row(0) == pytest.approx((-flow, share))


@pytest.mark.skipif(not (SHARED / "bench").is_dir(), reason="needs ../shared")
def test_a_small_day_with_every_feature_has_the_welfare_that_another_solver_proved():
    result = cleared(clearrun.read_session(SHARED / "bench/today-small"))

    assert result.summary.welfare == pytest.approx(1_085_042_223.29, rel=1e-7)
    assert {"branch", "lta", "position_limit"} <= set(result.constraints["kind"])


def test_a_price_that_only_a_price_limit_decides_gives_a_warning():
    def warned(day):
        return [text for text in cleared(day).summary.warnings if "ends at a price limit" in text]

    [cut_off] = warned(two_zones(line("A", "B", 50), sell(10, 40, zone="C"), line("A", "C", 0)))

    assert cut_off.startswith("1 price(s)") and "C in period 1" in cut_off
    assert warned(two_zones(line("A", "B", 50), sell(10, 40, zone="C"), line("A", "C", 5))) == []
    assert warned(case("hubs")) == []


def test_asking_for_the_patch_with_allocations_is_bad_input():
    with pytest.raises(clearrun.InputError, match="long-term allocations"):
        clearrun.clear(case("lta"), flow_based="intuitive")


def test_the_days_own_rule_holds_unless_an_option_overrides_it():
    day = case("patch-regions").replace(flow_based="plain")

    assert cleared(day).summary.welfare == pytest.approx(63000)
    assert cleared(day, flow_based="intuitive").summary.welfare == pytest.approx(62000)


def test_regions_that_share_a_branch_are_patched_as_one():
    day = case("patch-regions")
    slack = {"id": "both", "period": 1, "ram": 9000.0, "ptdf_A": 0.1, "ptdf_X": 0.1}
    joined = day.replace(
        branches=pl.concat([day.branches, pl.DataFrame([slack])], how="diagonal_relaxed").with_columns(
            pl.col("^ptdf_.*$").fill_null(0)
        ),
    )

    patched = [
        cleared(each).constraints.filter(kind="patched_branch")["id"].to_list() for each in (day, joined)
    ]
    assert patched == [["CB1"], ["CB1", "CB2", "CB3"]]


def test_a_position_limit_counts_fixed_exchanges_and_a_dated_row_overrides_the_rest():
    day = two_zones(
        line("A", "B", 300),
        row("position_limits", zone="A", max_export=120),
        row("position_limits", zone="A", period=2, max_export=None),
        row("position_limits", zone="B", period=3, max_import=60),
        row("exchanges", zone="A", period=1, export=20),
        periods=(1, 2, 3),
    )

    result = cleared(day)

    assert result.flows["flow"].to_list() == pytest.approx([100, 300, 60])
    assert result.flows["rent_position_limit"].to_list() == pytest.approx([4000, 0, 2400])
    assert listed(result, "position_limit") == [("A", 1, "export", 120, 40), ("B", 3, "import", 60, 40)]


def test_a_sets_weights_count_in_its_limit_and_in_its_ramp():
    day = two_zones(
        line("A", "B", 300, previous_flow=20),
        row("line_sets", id="S", line="A-B", weight=-2, ramp_down=100),
        row("set_limits", id="S", capacity_backward=200),
        periods=(1, 2),
    )

    result = cleared(day)

    assert result.flows["flow"].to_list() == pytest.approx([70, 100])
    assert listed(result, "set_limit") == [("S", 2, "backward", 200, 20)]


def test_an_infeasible_day_names_the_new_limits():
    day = two_zones(
        line("A", "B", 300),
        row("line_sets", id="S", line="A-B"),
        row("set_limits", id="S", capacity_backward=-50),
        row("position_limits", zone="A", max_export=10),
    )

    error = clearrun.clear(day).summary.error

    assert "line set S's capacity in period 1" in error
    assert "zone A's position limit in period 1" in error


def needs_relief(*more):
    """C's fixed export can only come from A, which fits the branch only with a flow that relieves it."""
    return session(
        sell(500, 10, zone="A"),
        sell(500, 40, zone="B"),
        sell(5, 30, zone="C"),
        row("exchanges", zone="C", period=1, export=200),
        row("position_limits", zone="B", max_export=80),
        line("A", "C", flow_based=True),
        line("B", "C", flow_based=True),
        branch("CB", 50, A=0.5, B=-0.5, C=0),
        *more,
    )


@pytest.mark.parametrize("design", ["uplift", "conventional", "convex-hull"])
def test_a_patch_that_leaves_no_feasible_dispatch_is_taken_back(design):
    result = cleared(needs_relief(), design=design)

    assert result.flows["flow"].to_list() == pytest.approx([150, 50])
    assert listed(result, "branch") == [("CB", 1, "unpatched", 50, 30)]
    assert any("non-intuitive in period(s) 1" in warning for warning in result.summary.warnings)


def test_a_patch_stays_where_other_blocks_can_meet_it():
    result = cleared(needs_relief(block("dear", 100, 90, zone="C")), design="ip")

    assert result.blocks["ratio"].to_list() == [1]
    assert result.constraints.filter(kind="patched_branch").height == 1


def test_a_negative_margin_is_left_unpatched_with_a_warning():
    result = cleared(case("negative-ram"))

    assert listed(result, "branch") == [("CB", 1, "unpatched", -20, 60)]
    assert any("non-intuitive" in warning for warning in result.summary.warnings)


@pytest.mark.parametrize(
    ("name", "table", "column", "change", "rule"),
    [
        ("lta", "lines", "lta_forward", -10, "lta"),
        ("lta", "lines", "lta_forward", 10, "lta_price"),
        ("lta-hull", "branches", "ram", -5, "branch"),
        ("lta-hull", "branches", "ram", 200, "lta_price"),
        ("position-limit", "position_limits", "max_export", -1, "position_limit"),
        ("set-limit", "set_limits", "capacity_forward", -1, "set_limit"),
        ("set-limit", "line_sets", "weight", 0.5, "set_limit"),
    ],
)
def test_the_audit_refuses_a_result_of_other_limits(name, table, column, change, rule):
    day = case(name)
    other = day.replace(**{table: getattr(day, table).with_columns(pl.col(column) + change)})

    assert rule in {violation.rule for violation in audit(other, cleared(day))}


@pytest.mark.parametrize(
    ("column", "rule"), [("lta_share", "lta"), ("lta_flow", "lta"), ("rent_lta", "rent_cause")]
)
def test_the_audit_rechecks_what_is_said_of_allocations(column, rule):
    result = cleared(day := case("lta-hull"))
    wrong = replace(result, flows=result.flows.with_columns(pl.col(column) + 0.7))

    assert rule in {violation.rule for violation in audit(day, wrong)}


def test_the_audit_refuses_a_patch_that_was_taken_back_for_no_reason():
    result = cleared(day := case("patch-regions"), flow_based="plain")
    summary = replace(result.summary, settings=result.summary.settings | {"flow_based": "intuitive"})
    excused = result.constraints.with_columns(direction=pl.lit("unpatched"))

    [skipped] = audit(day, replace(result, summary=summary))
    [unexcused] = audit(day, replace(result, summary=summary, constraints=excused))

    assert (skipped.count, "'CB1'" in skipped.message) == (1, True)
    assert "nothing forces an exchange" in unexcused.message


@pytest.mark.parametrize(
    ("name", "zone", "phrases"),
    [
        ("lta-hull", "A", ["+0.5000 x 50.00", "+0.5000 x 20.00", "the long-term allocation of line C-B"]),
        ("lta", "B", ["the long-term allocation of line A-B"]),
        ("position-limit", "A", ["the limit on the net position of A"]),
        ("set-limit", "B", ["the capacity of line set into-B"]),
        ("hubs", "hubA", ["set by sale SA in A"]),
    ],
)
def test_a_price_is_explained_through_the_new_limits(name, zone, phrases):
    answer = clearrun.explain(day := case(name), cleared(day), zone=zone, period=1)

    assert all(phrase in answer for phrase in phrases), answer
