"""Each folder of `pricing` is a small session, with each design's result worked out from its rules."""

import pytest
import yaml

import clearrun
from tests.paths import ROOT

PRICING = ROOT / "tests" / "pricing"
RUNS = [
    pytest.param(path.parent, run, id="-".join([path.parent.name, *run.get("options", {}).values()]))
    for path in sorted(PRICING.glob("*/expected.yaml"))
    for run in yaml.safe_load(path.read_text(encoding="utf-8"))["runs"]
]


def test_every_run_is_found():
    assert len(RUNS) >= 20


@pytest.mark.parametrize(("folder", "run"), RUNS)
def test_a_design_prices_and_scores_as_worked_out(folder, run):
    result = clearrun.clear(folder, **run.get("options", {}))

    assert result.good, result.summary.warnings
    stated = {key: getattr(result.summary, key) for key in run["summary"]}
    assert stated == pytest.approx(run["summary"], abs=1e-5)
    for price in run.get("prices", []):
        found = result.prices.filter(zone=price["zone"], period=price["period"])["price"].item()
        assert found == pytest.approx(price["price"], abs=1e-5)
    if "payments" in run:
        expected = {row["id"]: row["payment"] for row in run["payments"]}
        assert dict(result.payments["id", "payment"].rows()) == pytest.approx(expected)
