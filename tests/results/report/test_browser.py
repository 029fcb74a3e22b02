"""Both kinds of report, opened from their files in headless Chromium."""

import os

import pytest

from benchmarks.report_page import chromium, find_chromium, visit
from clearrun.results.report import write_report
from tests.results.report.markets import EXPORTER, IMPORTER, ITALY, LINE, OWNER

pytestmark = pytest.mark.skipif(
    not find_chromium() and not os.environ.get("CI"), reason="no Chromium is on PATH"
)

SWEEP_CHARTS = {
    *(f"{kind}-{chart}" for kind in ("design", "case") for chart in ("intervals", "spread", "zones")),
    *("buyer-price", "price-map", "overlay", "duration", "mean-day", "pun", "reference", "xi", "payers"),
    *("paradoxes", "design-winners", "congestion", "seconds", "progress", "steps", "size"),
}
DAY_CHARTS = {"price-map", "zone-prices", "pun", "curves", "flows", "congestion", "blocks", "payers"}


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def row_labels(opened, chart):
    return {text.strip() for text in opened.page.locator(f"#{chart} .ytick text").all_text_contents()}


def assert_sound(opened):
    assert opened.undrawn() == []
    assert opened.problems == []
    assert opened.page.locator("main img, main b, .chart a[href], .chart a[*|href]").count() == 0
    tools = opened.page.eval_on_selector_all(".modebar-btn", "all => all.map(b => b.dataset.title).join()")
    assert "Zoom" in tools
    assert "cloud" not in tools.lower() and "share" not in tools.lower()


def test_a_sweeps_report_draws_every_chart_offline_and_keeps_names_as_text(browser, study):
    with visit(browser, write_report(study)) as opened:
        assert set(opened.charts()) >= SWEEP_CHARTS
        assert row_labels(opened, "congestion") == {LINE}
        assert IMPORTER in row_labels(opened, "payers")
        assert_sound(opened)

        opened.choose("Zone", ITALY)  # moves the heat map and the duration curves together
        drawn = "panel => panel.data[0].y[0]"
        assert opened.page.eval_on_selector("#duration .js-plotly-plot", drawn) == 40
        opened.choose("Show", "In % of the baseline", "design-spread")
        assert row_labels(opened, "design-winners") == {f"{OWNER} (3 days)"}
        assert_sound(opened)


def test_a_days_report_draws_every_chart_offline_and_keeps_names_as_text(browser, day):
    with visit(browser, write_report(day)) as opened:
        assert set(opened.charts()) == DAY_CHARTS
        assert row_labels(opened, "price-map") == {EXPORTER, IMPORTER, ITALY}
        assert EXPORTER in opened.page.inner_text("#findings")
        assert_sound(opened)

        opened.choose("Zone", IMPORTER)
        opened.choose("Period", "2")
        assert "Cleared: 70.0 MW at 60.00 €/MWh" in opened.page.text_content("#curves .legend")
        assert_sound(opened)


def test_a_broken_chart_is_noticed(browser, day, tmp_path):
    page = write_report(day).read_text(encoding="utf-8")
    broken = tmp_path / "report.html"
    broken.write_text(
        page.replace('</p><script type="application/gzip">', '</p><script type="application/gzip">AAAA', 1),
        encoding="utf-8",
    )

    with visit(browser, broken) as opened:
        assert opened.undrawn() == ["price-map"]
        assert opened.problems
