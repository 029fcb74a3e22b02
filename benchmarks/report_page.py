"""A report's size and opening time in headless Chromium, and a picture of it.

    python -m benchmarks.report_page runs/2017
    python -m benchmarks.report_page runs/2017 --screenshot prices.png --chart price-map --choose Zone=DE

Exits 1 if the page is too large or too slow, logs an error, makes a request or leaves a chart undrawn.
"""

import argparse
import shutil
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

MAX_MEGABYTES = 10.0
MAX_SECONDS = 3.0

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_WAITING = ".chart:not([data-state=drawn]):not([data-state=failed])"
# A chart is drawn when each of its panels shows a bar, a point, a line, a box or a heat map.
_UNDRAWN = """charts => charts.filter(chart => {
    const panels = [...chart.querySelectorAll('.panels > div')];
    const marks = '.cartesianlayer :is(.point, .js-line, path.box, .hm image)';
    return chart.dataset.state != 'drawn' || !panels.length || panels.some(p => !p.querySelector(marks));
}).map(chart => chart.id)"""
# Timed inside the page, from the start of its loading to the frame that shows each chart. Asking from
# outside would queue behind the drawing of the next charts.
_STOPWATCH = """window.drawnAt = [];
new MutationObserver(changes => {
    if (changes.some(change => change.target.dataset.state == 'drawn'))
        requestAnimationFrame(() => drawnAt.push(performance.now()));
}).observe(document, {subtree: true, attributeFilter: ['data-state']});"""
_HOLD_BACK = """window.firstChart = new Promise(done => new MutationObserver(changes => {
    if (changes.some(change => change.target.dataset.state == 'drawn')) {
        Plotly.react = () => new Promise(() => {});
        requestAnimationFrame(() => done());
    }
}).observe(document, {subtree: true, attributeFilter: ['data-state']}));"""
_TIMES = "() => new Promise(requestAnimationFrame).then(now => drawnAt.length ? drawnAt : [now])"


@dataclass(frozen=True)
class Visit:
    """An open report. `problems` gathers console errors and requests for as long as it is open."""

    page: Page
    problems: list[str]
    open_seconds: float  # until it is loaded and its first chart is drawn
    drawn_seconds: float  # until every chart is
    cpu_seconds: float  # of the page's main thread until then, which a busy machine does not inflate

    def charts(self) -> list[str]:
        return list(self.page.eval_on_selector_all(".chart", "charts => charts.map(chart => chart.id)"))

    def undrawn(self) -> list[str]:
        return list(self.page.eval_on_selector_all(".chart", _UNDRAWN))

    def choose(self, menu: str, entry: str, chart: str | None = None) -> None:
        """Pick `entry` in the first menu of that name, in `chart` if given, and wait for the charts."""
        within = self.page.locator(f"#{chart}" if chart else "main")
        within.locator(f'select[name="{menu}"]').first.select_option(label=entry)
        _wait_for_charts(self.page)


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """The Chromium on PATH, headless."""
    path = find_chromium()
    if path is None:
        raise SystemExit("No Chromium is on PATH. Install it, for example with `apt-get install chromium`.")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser,
    ):
        yield browser


@contextmanager
def visit(
    browser: Browser, report: Path, *, width: int = 1200, scale: float = 1, touch: bool = False
) -> Iterator[Visit]:
    """Open `report` from its file, with an empty cache, and wait until its charts are drawn."""
    address = report.resolve().as_uri()
    problems: list[str] = []
    with browser.new_context(
        viewport={"width": width, "height": 900}, device_scale_factor=scale, has_touch=touch, is_mobile=touch
    ) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        local = ("data:", "blob:", address)
        page.on("console", lambda entry: problems.append(entry.text) if entry.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda sent: None if sent.url.startswith(local) else problems.append(sent.url))
        page.add_init_script(_STOPWATCH)
        profiler = context.new_cdp_session(page)
        profiler.send("Performance.enable")
        page.goto(address)
        _wait_for_charts(page)
        times = page.evaluate(_TIMES)
        metrics = {item["name"]: item["value"] for item in profiler.send("Performance.getMetrics")["metrics"]}
        yield Visit(page, problems, min(times) / 1000, max(times) / 1000, metrics["ThreadTime"])


def first_chart_cpu(browser: Browser, report: Path) -> float:
    """CPU seconds of the page's main thread until its first chart is drawn. The others are held back."""
    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.add_init_script(_HOLD_BACK)
        profiler = context.new_cdp_session(page)
        profiler.send("Performance.enable")
        page.goto(report.resolve().as_uri())
        page.evaluate("window.firstChart")
        metrics = {item["name"]: item["value"] for item in profiler.send("Performance.getMetrics")["metrics"]}
        return float(metrics["ThreadTime"])


def _wait_for_charts(page: Page) -> None:
    page.locator(_WAITING).first.wait_for(state="detached")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("report", type=Path, help="report.html, or its folder")
    parser.add_argument("--screenshot", type=Path, help="save a PNG of the page, or of --chart")
    parser.add_argument("--chart", help="a chart's or a section's id; the charts' are printed")
    parser.add_argument(
        "--choose", action="append", default=[], metavar="MENU=ENTRY", help="set a menu first"
    )
    parser.add_argument("--width", type=int, default=1200, help="of the window, in pixels")
    parser.add_argument("--scale", type=float, default=1, help="pixels of the picture per pixel of the page")
    parser.add_argument("--repeat", type=int, default=3, help="openings, of which the median is printed")
    options = parser.parse_args()
    report = options.report / "report.html" if options.report.is_dir() else options.report
    megabytes = report.stat().st_size / 1e6
    times, problems = [], []
    with chromium() as browser:
        for attempt in range(max(1, options.repeat)):
            with visit(browser, report, width=options.width, scale=options.scale) as opened:
                times.append((opened.open_seconds, opened.drawn_seconds, opened.cpu_seconds))
                if attempt == 0:
                    print("charts:", ", ".join(opened.charts()))
                    if options.screenshot:
                        _screenshot(opened, options.screenshot, options.chart, options.choose)
                    problems = [*opened.problems, *(f"{name} is not drawn" for name in opened.undrawn())]
        first_cpu = statistics.median(first_chart_cpu(browser, report) for _ in times)
    first, every, cpu = (statistics.median(column) for column in zip(*times, strict=True))
    print(f"size: {megabytes:.1f} MB (target {MAX_MEGABYTES:g})")
    print(f"open, with its first chart: {first:.2f} s (target {MAX_SECONDS:g}), {first_cpu:.2f} CPU seconds")
    print(f"every chart drawn: {every:.2f} s, with {cpu:.2f} CPU seconds on the page's main thread")
    for problem in problems:
        print("problem:", problem)
    return int(bool(problems) or megabytes > MAX_MEGABYTES or first > MAX_SECONDS)


def _screenshot(opened: Visit, path: Path, chart: str | None, choices: list[str]) -> None:
    if chart and not opened.page.locator(f"#{chart}").count():
        raise SystemExit(f"The report has no chart {chart!r}.")
    for choice in choices:
        menu, _, entry = choice.partition("=")
        opened.choose(menu, entry, chart)
    if chart:
        style = "nav, .modebar { visibility: hidden }"
        opened.page.locator(f"#{chart}").screenshot(path=path, style=style)
    else:
        opened.page.screenshot(path=path, full_page=True)


if __name__ == "__main__":
    raise SystemExit(main())
