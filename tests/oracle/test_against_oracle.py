"""The engine against a plain order-by-order model, on small random sessions with every rule."""

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from clearrun.clearing.settings import Settings
from tests.oracle import checks
from tests.oracle.welfare import Book, best_valid_welfare, best_welfare
from tests.sessions import CASES, case

SEEDS = st.integers(0, 10**9)
CONVENTIONAL = Settings(design="conventional")


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def test_the_oracle_reaches_the_welfare_of_the_worked_cases():
    compared = 0
    for folder in sorted(CASES.iterdir()):
        for run in yaml.safe_load((folder / "expected.yaml").read_text(encoding="utf-8"))["runs"]:
            book = Book(case(folder.name), Settings(**run.get("options", {})))
            if "welfare" in run.get("summary", {}) and not checks.may_be_searched(
                book.session, book.settings
            ):
                best = best_valid_welfare(book) if book.conventional else best_welfare(book)
                assert best == pytest.approx(run["summary"]["welfare"], abs=0.001), folder.name
                compared += 1
    assert compared >= 25


@examples(60)
@given(SEEDS)
def test_the_uplift_design_has_the_best_welfare_and_the_least_xi(seed):
    checks.check_uplift_design(checks.small_session(seed), checks.uplift_settings(seed))


@examples(15)
@given(SEEDS)
def test_quantities_from_a_tenth_to_a_hundred_thousand_megawatts(seed):
    checks.check_uplift_design(checks.small_session(seed, wide_quantities=True), checks.uplift_settings(seed))


@pytest.mark.parametrize("periods", [92, 100])
@examples(2)
@given(SEEDS)
def test_quarter_hours_on_the_days_when_the_clocks_change(periods, seed):
    sizes = {"zones": 2, "orders": 1, "blocks": 1, "flexible": 0, "units": 1}
    session = checks.small_session(
        seed, ["losses"], periods=periods, period_minutes=15, backstop=True, **sizes
    )
    checks.check_uplift_design(session, checks.uplift_settings(seed))


@examples(25)
@given(SEEDS)
def test_the_conventional_design_accepts_nothing_at_a_loss(seed):
    checks.check_conventional_design(checks.small_session(seed), CONVENTIONAL)


@examples(25)
@given(SEEDS)
def test_exact_equals_brute_force(seed):
    checks.check_exact(checks.session_for_brute_force(seed))


@examples(20)
@given(SEEDS, st.sampled_from([Settings(), CONVENTIONAL]))
def test_row_order_and_ids_change_no_price(seed, chosen):
    checks.check_invariance(checks.small_session(seed), chosen, seed)
