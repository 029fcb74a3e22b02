"""The conventional search and its proof, against trying every selection of a lumpy day in one zone."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import clearrun
from clearing.lp.solver import SolverError
from clearing.search.uniform import repair, solution
from clearing.search.uniform.exact import cuts, priced_search
from clearing.tuning import TUNING
from tests.books import block_at_a_loss, buy, line, sell
from tests.paths import SHARED
from tests.sessions import case

PERIODS, STEP, DEMAND = 3, 40, 300


class LumpyDay:
    """Fixed demand, steps of 40 MW, and large blocks near the price. Block 1 is a child of block 0."""

    def __init__(self, seed, count=10, curtailable=0):
        rng = np.random.default_rng(seed)
        self.steps = np.sort(rng.uniform(0, 100, (PERIODS, 20)))
        self.sign = np.where(rng.random(count) < 0.25, -1, 1)
        self.mw = rng.uniform(20, 130, (count, PERIODS)) * (rng.random((count, PERIODS)) < 0.7)
        self.mw[np.arange(count), np.arange(count) % PERIODS] += 10
        self.price = rng.uniform(10, 40, count)
        self.least = np.where(np.arange(count) >= count - curtailable, 0.2, 1.0)

    def session(self, split=False):
        """`split` puts the blocks in a zone of their own, behind a line that never fills."""
        orders = [buy(f"d{t}", DEMAND, 3000, period=t + 1) for t in range(PERIODS)]
        orders += [
            sell(f"s{t}-{k}", STEP, price, period=t + 1) for (t, k), price in np.ndenumerate(self.steps)
        ]
        blocks = [
            (sell if self.sign[b] > 0 else buy)(f"b{b}", mw, self.price[b], "AB"[split], t + 1)
            | {"min_ratio": self.least[b], "parent": "b0" if b == 1 else None}
            | {"exclusive_group": "g" if b in (2, 3) else None}
            for (b, t), mw in np.ndenumerate(self.mw)
            if mw
        ]
        return clearrun.make_session(
            orders=orders, blocks=blocks, lines=[line("A-B", 5000)] if split else None
        )

    def best(self):
        """The most welfare with no loss, and with any. Curtailable blocks are tried on a grid."""
        options = [(0, 1) if least == 1 else (0, *np.linspace(least, 1, 41)) for least in self.least]
        ratio = np.array(list(itertools.product(*options)), dtype=float)
        supply = self.mw * self.sign[:, None]
        rest = DEMAND - ratio @ supply
        fits = (ratio[:, 1] <= ratio[:, 0]) & (ratio[:, 2] + ratio[:, 3] <= 1)
        fits &= ((rest > 0) & (rest < 20 * STEP)).all(axis=1)
        ratio, rest = ratio[fits], rest[fits]
        used = np.clip(rest[:, :, None] - STEP * np.arange(20), 0, STEP)
        bids = supply.sum(axis=1) * self.price
        welfare = 3000 * DEMAND * PERIODS - (used * self.steps).sum(axis=(1, 2)) - ratio @ bids
        gain = ratio * (self.steps[np.arange(PERIODS), (rest // STEP).astype(int)] @ supply.T - bids)
        gain[:, 0] += gain[:, 1]
        return welfare[(gain >= 0).all(axis=1)].max(), welfare.max()


def lumpy_days(wanted, **shape):
    """Those on which the most welfare leaves a block at a loss, with their best valid welfare."""
    days = ((day, *day.best()) for day in (LumpyDay(seed, **shape) for seed in itertools.count()))
    return list(itertools.islice(((day, valid) for day, valid, most in days if most > valid + 20), wanted))


def cleared(session, status="optimal", **settings):
    summary = clearrun.clear(session, design="conventional", **settings).summary
    assert (summary.status, summary.audit) == (status, "passed"), summary.warnings
    return summary


@pytest.mark.parametrize("split", [False, True])
def test_the_beam_alone_finds_the_best_selection(split, without):
    without("reinsertion", "proof")
    for day, best in lumpy_days(3):
        assert cleared(day.session(split), "finished", gap=0.01).welfare == pytest.approx(best, abs=0.02)


def test_a_beam_too_narrow_for_every_selection_is_led_by_its_estimates(without, tune):
    without("reinsertion", "proof")
    tune(beams=[style._replace(width=12) for style in TUNING.beams])
    for day, best in lumpy_days(2, count=13):
        assert cleared(day.session(), "finished", gap=0.01).welfare == pytest.approx(best, abs=0.02)


def test_a_day_too_large_for_the_proof_goes_on_with_more_effort(tune):
    session = clearrun.generate("stress-blocks", seed=1, zone_scale=0.25, scale=0.3)
    default = cleared(session, "finished")
    tune(efforts=(1,))
    assert default.welfare > cleared(session, "finished").welfare + default.asked_gap


@pytest.mark.parametrize("with_prices", [True, False])
def test_each_proof_finds_the_best_selection_by_itself(with_prices, monkeypatch, tune):
    monkeypatch.setattr(solution, "_improve", lambda _: None)
    if with_prices:
        tune(few_pieces=0)  # so that it narrows, as on a large day
        monkeypatch.setattr(cuts.Cuts, "cut_off", None)
    else:
        monkeypatch.setattr(priced_search, "applies", lambda _: False)
    for place, (day, best) in enumerate(lumpy_days(3)):
        summary = cleared(day.session(split=place % 2 == 1), exact=True)
        assert summary.welfare == pytest.approx(best, abs=0.02)
        assert summary.proven and summary.shortfall <= 0.01


def test_blocks_are_cut_in_the_money_as_far_as_pays():
    cut = 0
    for day, on_a_grid in lumpy_days(4, count=6, curtailable=2):
        exact, default = cleared(day.session(split=True), exact=True), cleared(day.session(), gap=0.01)
        assert exact.proven and exact.welfare >= on_a_grid - 0.02
        assert default.welfare == pytest.approx(exact.welfare, abs=0.02)
        cut += exact.welfare > on_a_grid + 0.02
    assert cut


def test_a_block_is_cut_so_that_a_unit_meets_its_income_but_that_is_no_proof():
    """The unit needs a price of 30. With the block at 40 MW, the two just meet the demand at 50."""
    session = clearrun.make_session(
        orders=[buy("d", 120, 50), buy("low", 100, 15), sell("s", 80, 1, unit="u")],
        units=[{"id": "u", "kind": "mic", "fixed_term": 0, "variable_term": 30}],
        blocks=[sell("b", 60, 10, min_ratio=0.5)],
    )
    summary = cleared(session, "finished", exact=True)
    assert summary.welfare == pytest.approx(6000 - 80 - 400, abs=0.1)
    assert not summary.proven and summary.shortfall == pytest.approx(100, abs=0.1)
    assert any("cut further" in warning for warning in summary.warnings)


def test_identical_blocks_take_one_cut(monkeypatch):
    monkeypatch.setattr(priced_search, "applies", lambda _: False)
    made, cut_off = [], cuts.Cuts.cut_off
    monkeypatch.setattr(cuts.Cuts, "cut_off", lambda *given: made.append(cut_off(*given)))
    assert cleared(case("identical-blocks"), exact=True, time_limit=20).proven
    assert len(made) == 1


def test_the_default_goes_on_to_the_best_selection_where_its_heuristics_fail(monkeypatch, tune):
    monkeypatch.setattr(solution, "_improve", lambda _: None)
    tune(few_pieces=0, wide_pieces=0, stake_halvings=2)
    for day, best in lumpy_days(2):
        assert cleared(day.session(), gap=0.01).welfare == pytest.approx(best, abs=0.02)


def test_a_search_that_ends_without_a_proof_is_good_but_not_optimal(tune):
    assert cleared(block_at_a_loss()).shortfall == pytest.approx(0, abs=0.01)
    tune(proof_work=0)
    result = clearrun.clear(block_at_a_loss(), design="conventional")
    assert result.good
    assert (result.summary.status, result.summary.gap) == ("finished", pytest.approx(1400, abs=0.01))
    assert cleared(block_at_a_loss(), exact=True).proven


def test_the_audit_catches_a_shortfall_that_flatters(without):
    without("proof")
    session = block_at_a_loss()
    result = clearrun.clear(session, design="conventional")
    for key in ("shortfall", "gap"):
        findings = clearrun.audit(session, replace(result, summary=replace(result.summary, **{key: 0.0})))
        assert key in findings[0]


def needing_a_block(*blocks):
    """50 MW must be exported, and only blocks sell. What is left over goes to a buyer at 10."""
    exchanges = [{"zone": "A", "period": 1, "export": 50}]
    return clearrun.make_session(orders=[buy("d", 100, 10)], blocks=list(blocks), exchanges=exchanges)


@pytest.mark.parametrize("exact", [False, True])
def test_a_day_that_needs_a_block_at_a_loss_is_not_infeasible(exact):
    result = clearrun.clear(needing_a_block(sell("b", 80, 30)), design="conventional", exact=exact)
    summary = result.summary
    assert (summary.status, summary.audit, summary.pab) == ("no_settlement", "passed", 1)
    assert any("Every feasible selection" in warning for warning in summary.warnings)


def test_a_needed_block_is_cut_until_it_loses_nothing():
    """The cheap block gains by running in full, but only 50 MW in all let the price reach 30."""
    session = needing_a_block(sell("cheap", 45, 5, min_ratio=0.1), sell("dear", 30, 30))
    assert cleared(session).welfare == pytest.approx(-20 * 5 - 30 * 30)


def test_a_solvers_failure_in_the_search_leaves_the_valid_result(monkeypatch, without):
    without("proof")

    def fail(*_, **__):
        raise SolverError("it broke")

    monkeypatch.setattr(repair, "solve", fail)
    summary = cleared(case("heuristic-gap"), "finished")
    assert summary.welfare == pytest.approx(6800)  # B1 alone, as rejection leaves it
    assert sum("it broke" in warning for warning in summary.warnings) == 1


def test_a_result_whose_losers_were_rejected_in_a_hurry_is_not_called_optimal(tune):
    """Both blocks lose together, and either alone gains. Reinsertion brings one back."""
    tune(reject_share=0.0)
    session = block_at_a_loss().replace(blocks=[sell("one", 25, 30), sell("two", 25, 31)])

    summary = clearrun.clear(session, design="conventional").summary

    assert (summary.status, summary.welfare) == ("time_limit", pytest.approx(8000 - 600 - 25 * 30 - 15 * 70))


@pytest.mark.skipif(not (SHARED / "data" / "turkey_days").is_dir(), reason="needs the Turkish days")
def test_a_turkish_day_that_misleads_the_heuristics_reaches_its_optimum():
    assert cleared(SHARED / "data" / "turkey_days" / "r13").welfare == pytest.approx(4_670_700_235, abs=1000)
