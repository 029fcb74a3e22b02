"""Generated sessions in the engine: feasible, and hard in the way that their preset says."""

import polars as pl
import pytest

from benchmarks.calibration import compare
from clearing.engine import clear
from clearing.market.clock import period_starts
from clearing.settings import Settings
from scenarios.generators import generate
from scenarios.generators.europe_2017.year import DAYS
from scenarios.generators.parts.seasons import published
from scenarios.generators.presets import PRESETS
from scenarios.whatif.cases import apply_case
from scenarios.whatif.changes import change_from


def cleared(session, **settings):
    result = clear(session, Settings(**settings))
    assert result.summary.status in ("optimal", "finished") and result.summary.audit == "passed"
    return result


def small(preset, seed=1, **parameters):
    return generate(preset, seed, **{"scale": 0.02, "zone_scale": 0.1} | parameters)


@pytest.mark.parametrize("preset", [name for name in PRESETS if not name.startswith("europe")])
def test_every_preset_clears_and_passes_its_audit(preset):
    assert cleared(small(preset), design="conventional").summary.volume > 0


def test_scarcity_curtails_and_surplus_turns_prices_negative():
    usual, scarce, negative = (
        cleared(small(p)).prices for p in ("artificial", "stress-scarcity", "stress-negative")
    )
    assert usual["mcp"].is_between(0, 200).all()
    assert scarce["curtailed"].sum() > 0
    assert scarce["mcp"].max() == 3000
    assert (negative["mcp"] < 0).mean() > 0.5


def test_tight_incomes_leave_units_at_a_loss():
    summary = cleared(small("stress-incomes", units=1000, order_scale=3)).summary
    assert summary.pamic >= 5


def test_2017_is_dear_in_january_and_a_cold_snap_makes_it_dearer():
    winter, summer = (generate("europe-2017", date=day, scale=0.1) for day in ("2017-01-18", "2017-08-16"))
    cold = apply_case(winter, "cold", [change_from({"scale": {"side": "buy", "zone": "FR"}, "by": 1.1})])
    french = [cleared(day).prices.filter(zone="FR")["mcp"].mean() for day in (summer, winter, cold)]
    assert 20 < french[0] < 45 < french[1] < french[2]


def test_a_decoupled_zone_of_a_flow_based_region_trades_with_no_other():
    session = apply_case(small("artificial"), "cut", [change_from({"decouple": "FR"})])
    assert cleared(session).prices.filter(zone="FR")["net_position"].abs().max() < 1e-6


def test_the_calibration_measure_sees_a_wrong_level_and_a_wrong_shape():
    keys = pl.Series(["FR"])
    level, shape = published("calibration", "price_mean", keys)[0], published("shapes", "price_rel", keys)[0]
    july = [day for day in DAYS if day.month == 7]
    prices = pl.concat(
        pl.DataFrame(
            {
                "zone": "FR",
                "start": period_starts(day, 24, 60),
                "mcp": level[6] * shape[int(day.weekday() > 4)],
            }
        )
        for day in july
    )
    true, wrong = compare(prices), compare(prices.with_columns(pl.col("mcp").shift(6).backward_fill() * 1.3))
    assert true["monthly_error"].item() < 0.02
    assert true["shape"].item() > 0.999
    assert wrong["monthly_error"].item() == pytest.approx(0.3, abs=0.03)
    assert wrong["shape"].item() < 0.9
    assert compare(prices.head(24 * 7)).is_empty()
