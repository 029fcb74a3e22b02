"""Both kinds of report, opened from their files in headless Chromium."""

import html
import os
import shutil

import polars as pl
import pytest
from playwright.sync_api import expect

import clearrun
from benchmarks.report_page import chromium, find_chromium, visit
from results.report import write_report
from tests.results.report.markets import EXPORTER, IMPORTER, ITALY, LINE, OWNER, change_runs

pytestmark = pytest.mark.skipif(
    not find_chromium() and not os.environ.get("CI"), reason="no Chromium is on PATH"
)

SWEEP_CHARTS = {
    *(f"{kind}-{chart}" for kind in ("design", "case") for chart in ("intervals", "spread", "zones")),
    *("buyer-price", "price-map", "overlay", "duration", "mean-day", "pun", "reference", "xi", "payers"),
    *("answer", "design-gains", "case-gains"),
    *("paradoxes", "design-winners", "congestion", "seconds", "progress", "steps", "size"),
}
DAY_CHARTS = {
    "day",
    "network",
    "published",
    "positions",
    "progress",
    "price-map",
    "zone-prices",
    "pun",
    "curves",
    "flows",
    "congestion",
    "blocks",
    "payers",
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def row_labels(opened, chart):
    return {text.strip() for text in opened.show(chart).locator(".ytick text").all_text_contents()}


def assert_sound(opened):
    assert opened.undrawn() == []
    assert opened.problems == []
    assert opened.page.locator("main img, main b, .chart a[href], .chart a[*|href]").count() == 0
    tools = opened.page.eval_on_selector_all(".modebar-btn", "all => all.map(b => b.dataset.title).join()")
    assert "Zoom" in tools
    assert "cloud" not in tools.lower() and "share" not in tools.lower()


@pytest.fixture(scope="module")
def sweep(browser, study, tmp_path_factory):
    """The open report of the study, in which one run was cut short and another cancelled."""
    folder = shutil.copytree(study, tmp_path_factory.mktemp("browser") / "study")
    cut, cancelled = (
        (pl.col("session") == day) & (pl.col("design") == "uplift") for day in ("2025-01-31", "2025-02-02")
    )
    status = pl.when(cut).then(pl.lit("time_limit")).when(cancelled).then(pl.lit("error")).otherwise("status")
    change_runs(folder, status=status, failure=pl.when(cancelled).then(pl.lit("overtime")))
    with visit(browser, write_report(folder)) as opened:
        yield opened


def drawn(opened, chart, what):
    return opened.show(chart).locator(".js-plotly-plot").first.evaluate(f"panel => panel.{what}")


def table(opened, title):
    return opened.show(opened.page.locator(".sheet", has=opened.page.locator("h3", has_text=title)).first)


def download(opened, figure, button):
    with opened.page.expect_download() as saved:
        figure.get_by_role("button", name=button, exact=True).click()
    return saved.value


def test_a_sweeps_brief_fits_one_screen_and_its_answer_stands_out(sweep):
    sweep.show("answer")

    assert sweep.page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert sweep.page.inner_text("#findings li:first-child b").endswith("on an average day.")
    assert "more findings" in sweep.page.inner_text("#more summary")


def test_a_sweeps_report_draws_every_chart_offline_and_keeps_names_as_text(sweep):
    assert set(sweep.charts()) >= SWEEP_CHARTS
    assert row_labels(sweep, "congestion") == {LINE}
    assert IMPORTER in row_labels(sweep, "payers")
    assert "The time limit cut 2 runs short" in sweep.page.text_content("header")
    assert "overtime" in table(sweep, "Failed runs").inner_text()

    sweep.choose("Zone", ITALY, "price-map")  # moves the heat map and the duration curves together
    assert drawn(sweep, "duration", "data[0].y[0]") == 40
    sweep.choose("Among", "Participants", "design-winners")
    assert row_labels(sweep, "design-winners") == {f"{OWNER} (3 days)"}
    assert_sound(sweep)


def test_two_variants_are_laid_over_each_other_and_the_zoom_stays(sweep, study):
    sweep.choose("Zone", ITALY, "price-map")
    sweep.choose("Compared", "conventional, dear", "overlay")
    assert drawn(sweep, "overlay", "data.map(line => line.y[0])") == [40, 55]
    area = sweep.page.locator("#overlay .nsewdrag")
    area.drag_to(area, source_position={"x": 200, "y": 100}, target_position={"x": 600, "y": 101}, force=True)
    zoom = drawn(sweep, "overlay", "layout.xaxis.range")

    sweep.choose("Show", "The difference", "overlay")

    assert 0.5 < zoom[0] < zoom[1] < 2.5 and drawn(sweep, "overlay", "layout.xaxis.range") == zoom
    figure = clearrun.chart(
        study, "overlay", zone=ITALY, compared="conventional, dear", show="The difference"
    )
    assert drawn(sweep, "overlay", "data[0].y") == list(figure.data[0].y) == [15] * 6 + [None]
    assert drawn(sweep, "overlay", "data[0].x") == list(figure.data[0].x)


def test_a_click_on_a_histograms_bar_names_its_day_and_gives_its_command(sweep, study):
    run = clearrun.open_sweep(study).runs.filter(session="2025-01-30", design="uplift", case="base")["run"][0]
    welfare = sweep.show("design-spread").locator(".js-plotly-plot").nth(1)

    welfare.locator(".point").first.click(force=True)

    assert "2025-01-30" in sweep.page.inner_text("#design-spread .picked")
    assert f"--run {run} " in sweep.page.inner_text("#design-spread .picked code")


def test_a_saved_chart_and_its_data_say_what_they_are(sweep):
    sweep.choose("Zone", IMPORTER, "price-map")
    chart = sweep.page.locator("#price-map")
    sweep.page.evaluate(
        "{ const save = Plotly.toImage; Plotly.toImage = (f, o) => save(window.saved = f, o) } 0"
    )

    picture, data = (download(sweep, chart, button).path() for button in ("PNG", "CSV"))

    title = sweep.page.evaluate("saved.layout.title")
    assert picture.read_bytes().startswith(b"\x89PNG") and title["text"].endswith("hour (synthetic data)")
    assert f"Zone: {IMPORTER}; Variant: conventional, base" in html.unescape(title["subtitle"]["text"])
    cells = pl.read_csv(data)
    assert cells["€/MWh"].to_list() == [60] * 6
    assert cells.select("Day", "Zone", "Variant", "Title").row(0) == (
        *("2025-01-30", IMPORTER, "conventional, base"),
        title["text"],
    )


def test_a_table_is_searched_sorted_saved_and_copied(sweep):
    runs = table(sweep, "Every run")
    runs.get_by_role("searchbox").fill("uplift base 2025-01")
    runs.get_by_role("columnheader", name="Welfare").click()
    expect(runs.locator("tbody td:first-child")).to_have_text(["2025-01-31", "2025-01-30"])

    saved = pl.read_csv(download(sweep, runs, "CSV").path())
    copied = runs.locator("tbody tr").last.evaluate("""row => {
        getSelection().selectAllChildren(row);
        const event = new ClipboardEvent("copy", {clipboardData: new DataTransfer(), bubbles: true});
        row.dispatchEvent(event);
        return event.clipboardData.getData("text/plain");
    }""")

    assert saved.select("Outcome", "Welfare at declared cost, €").rows() == [
        ("cut short", 28600),
        ("finished", 28000),
    ]
    title, header, row, _credit = copied.splitlines()
    assert title == "Every run (synthetic data); rows with “uplift base 2025-01”" and "€/MWh" in header
    assert row.split("\t")[4] == "28,000"
    assert sweep.page.evaluate("delimited([['=1+1', -1]], ',')") == "'=1+1,-1\r\n"


def test_on_a_phone_a_swipe_over_a_chart_scrolls_the_page(browser, day):
    with visit(browser, write_report(day), width=390, touch=True) as opened:
        page = opened.page
        area = opened.show("zone-prices").locator(".nsewdrag")
        shown = drawn(opened, "zone-prices", "layout.yaxis.range")
        page.evaluate("scrollBy(0, -150)")
        box, top = area.bounding_box(), page.evaluate("scrollY")
        finger, x, y = page.context.new_cdp_session(page), box["x"] + 100, box["y"] + 160

        for step, kind in enumerate(["touchStart", *["touchMove"] * 5, "touchEnd"]):
            points = [{"x": x, "y": y - 25 * step}] * (kind != "touchEnd")
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        assert page.evaluate("scrollY") > top + 50
        assert drawn(opened, "zone-prices", "layout.yaxis.range") == shown
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert opened.problems == []

        prices = table(opened, "Flows on each line").locator(".table")
        prices.evaluate("box => box.scrollLeft = 300")
        assert prices.locator("td").first.bounding_box()["x"] == prices.bounding_box()["x"]


@pytest.fixture(scope="module")
def opened(browser, day):
    with visit(browser, write_report(day), width=1920) as page:
        yield page


def test_a_day_opens_with_a_brief_of_one_screen_and_prints_whole(opened):
    page = opened.page
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert page.locator(".js-plotly-plot").count() == 1
    searched = table(opened, "Settings")
    searched.get_by_role("searchbox").fill("design")

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 900})  # A4, between its margins

    ends = page.eval_on_selector_all(
        ".paper > *", "all => all.map(each => each.getBoundingClientRect().right)"
    )
    assert 600 < max(ends) <= 689
    assert page.locator(".chart:has(.picture:visible .cartesianlayer)").count() == len(DAY_CHARTS)
    assert page.locator(".sheet:has(.paper table:visible)").count() == page.locator(".sheet").count()
    assert "The search for “design” leaves 1 of" in searched.locator(".paper").inner_text()
    page.set_viewport_size({"width": 1200, "height": 900})
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")


def test_a_days_report_draws_every_chart_offline_and_keeps_names_as_text(opened):
    assert set(opened.charts()) == DAY_CHARTS
    assert row_labels(opened, "price-map") == {EXPORTER, IMPORTER, ITALY}
    assert EXPORTER in opened.page.text_content("#findings")
    assert_sound(opened)


def test_a_click_on_a_price_leads_to_the_network_and_the_curves_of_its_period(opened):
    opened.choose("Period", "2 (01:00)", "network")
    opened.choose("Zone", ITALY, "curves")
    area = opened.show("price-map").locator(".nsewdrag")
    row = drawn(opened, "price-map", "layout.meta.rows").index(IMPORTER)

    area.click(position={"x": 100, "y": area.bounding_box()["height"] * (row + 0.5) / 3}, force=True)
    opened.page.get_by_role("link", name="The network in one period").click()

    expect(opened.page.locator("#network")).to_be_in_viewport()
    expect(table(opened, "What binds").locator("tbody td").last).to_have_text("10.00")
    assert drawn(opened, "curves", "data[2].name") == "Cleared: 100.0 MW at 20.00 €/MWh"


def test_a_double_click_shows_the_whole_curves_and_another_goes_back(opened):
    near = drawn(opened, "curves", "layout.yaxis.range")

    for expected in ([-640, 3140], near):
        # Plotly tells a double click by the clock, which a busy machine would fail.
        opened.page.locator("#curves .js-plotly-plot").evaluate(
            "plot => { plot._context.doubleClickDelay = 20000; plot._mouseDownTime = 0; }"
        )
        opened.page.locator("#curves .nsewdrag").dblclick(force=True)
        opened.page.wait_for_function(
            "range => String(document.querySelector('#curves .js-plotly-plot').layout.yaxis.range) == range",
            arg=",".join(map(str, expected)),
            timeout=20_000,
        )


def test_downloads_are_exact_and_name_the_design_and_their_panel(opened):
    saved = download(opened, opened.show("day"), "CSV")
    names = []
    opened.page.on("download", lambda each: names.append(each.suggested_filename))
    with opened.page.expect_download(lambda each: each.suggested_filename.endswith("_2.png")):
        opened.show("payers").get_by_role("button", name="PNG").click()

    mean = pl.read_csv(saved.path()).filter(Series="Mean price", Period=2)
    assert mean.select("Start", "€/MWh").row(0) == ("01:00", pytest.approx(5600 / 180, abs=1e-8))
    assert len(set(names)) == 2 and all("uplift-design" in name for name in names)


def test_a_broken_chart_is_noticed(browser, day, tmp_path):
    page = write_report(day).read_text(encoding="utf-8")
    broken = tmp_path / "report.html"
    broken.write_text(
        page.replace('</p><script type="application/gzip">', '</p><script type="application/gzip">AAAA', 1),
        encoding="utf-8",
    )

    with visit(browser, broken) as opened:
        assert opened.page.get_attribute("#day", "data-state") == "failed"
        assert opened.problems
