"""The engine against a plain order-by-order model, on small random sessions with every rule."""

from collections import Counter

import pytest
import yaml

from clearing.result import Result, Summary
from clearing.settings import Settings
from tests.oracle import checks
from tests.oracle.welfare import Book, best_valid_welfare, best_welfare
from tests.sessions import CASES, case

CONVENTIONAL = Settings(design="conventional")


def compare(check, sessions, at_least):
    """Runs `check` on that many seeds, of which `at_least` must have a result to compare."""
    outcomes = Counter()
    for seed in range(sessions):
        try:
            outcomes[check(seed)] += 1
        except AssertionError as failure:
            failure.add_note(f"seed {seed}")
            raise
    assert sessions - outcomes[checks.INFEASIBLE] >= at_least, f"too few were compared: {outcomes}"
    return outcomes


def uplift(seed, **shape):
    return checks.check_uplift_design(checks.small_session(seed, **shape), checks.uplift_settings(seed))


def conventional(seed):
    return checks.check_conventional_design(checks.small_session(seed), CONVENTIONAL)


def exact(seed):
    return checks.check_exact(checks.session_for_brute_force(seed))


def invariance(seed):
    return checks.check_invariance(checks.small_session(seed), (Settings(), CONVENTIONAL)[seed % 2], seed)


def test_the_oracle_reaches_the_welfare_of_the_worked_cases():
    compared = 0
    for folder in sorted(CASES.iterdir()):
        for run in yaml.safe_load((folder / "expected.yaml").read_text(encoding="utf-8"))["runs"]:
            book = Book(case(folder.name), Settings(**run.get("options", {})))
            few = book.session.blocks["id"].n_unique() <= 10  # the oracle tries every selection
            if (
                few
                and "welfare" in run.get("summary", {})
                and not checks.may_be_searched(book.session, book.settings)
            ):
                best = best_valid_welfare(book) if book.conventional else best_welfare(book)
                assert best == pytest.approx(run["summary"]["welfare"], abs=0.001), folder.name
                compared += 1
    assert compared >= 25


def test_the_uplift_design_has_the_best_welfare_and_the_least_xi():
    compare(uplift, 60, at_least=45)


def test_quantities_from_a_tenth_to_a_hundred_thousand_megawatts():
    compare(lambda seed: uplift(seed, wide_quantities=True), 15, at_least=10)


@pytest.mark.parametrize("periods", [92, 100])
def test_quarter_hours_on_the_days_when_the_clocks_change(periods):
    sizes = {"zones": 2, "orders": 1, "blocks": 1, "flexible": 0, "units": 1}
    shape = {"without": ["losses"], "periods": periods, "period_minutes": 15, "backstop": True, **sizes}
    compare(lambda seed: uplift(seed, **shape), 2, at_least=2)


def test_the_conventional_design_accepts_nothing_at_a_loss():
    compare(conventional, 25, at_least=18)


def test_exact_equals_brute_force():
    outcomes = compare(exact, 25, at_least=18)
    assert outcomes["the default rejects optimally"] >= 3, outcomes


def test_row_order_and_ids_change_no_price():
    compare(invariance, 20, at_least=15)


@pytest.mark.parametrize("check", [uplift, conventional, exact, invariance])
def test_an_engine_that_always_answers_infeasible_is_caught(check, monkeypatch):
    def refuse(session, settings):
        return Result(summary=Summary(status="infeasible", design=settings.design, settings={}))

    monkeypatch.setattr(checks, "clear", refuse)
    with pytest.raises(AssertionError, match=r"can be reached|exact welfare"):
        compare(check, 10, at_least=0)
