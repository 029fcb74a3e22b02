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

from playwright.sync_api import Browser, Locator, Page, sync_playwright

MAX_MEGABYTES = 10.0
MAX_SECONDS = 2.0

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
# A chart is drawn when each of its panels shows a bar, a point, a line, a box or a heat map.
_UNDRAWN = """charts => charts.filter(chart => {
    const panels = [...chart.querySelectorAll('.panels > div > div')];
    const marks = '.cartesianlayer :is(.point, .js-line, path.box, .hm image)';
    return chart.dataset.state != 'drawn' || !panels.length || panels.some(p => !p.querySelector(marks));
}).map(chart => chart.id)"""
# Opens a figure's tab and fold as a link to it would, and waits for it if it is a chart.
_SHOW = """async figure => {
    history.replaceState(null, '', `#${figure.closest('.tab').id}`);
    showTab();
    figure.closest('details')?.setAttribute('open', '');
    figure.scrollIntoView();
    for (let frames = 0; frames < 200; frames++) {
        await new Promise(requestAnimationFrame);
        await enqueue([]);
        if (frames && !figure.matches('.chart:not([data-state=drawn], [data-state=failed])')) return;
    }
}"""
# Timed inside the page, from the start of its loading to the frames that show the brief, and its chart.
_STOPWATCH = """window.briefAt = new Promise(done => addEventListener('DOMContentLoaded', () => {
    requestAnimationFrame(function look() {
        window.textAt ??= performance.now();
        if (!document.querySelector('.brief .chart:not([data-state=drawn], [data-state=failed])'))
            return done([textAt, performance.now()]);
        requestAnimationFrame(look);
    });
}));"""


@dataclass(frozen=True)
class Visit:
    """An open report. `problems` gathers console errors and requests for as long as it is open."""

    page: Page
    problems: list[str]
    brief_seconds: float  # until the brief shows
    chart_seconds: float  # until its chart follows
    cpu_seconds: float  # of the page's main thread until it can print, which a busy machine does not inflate

    def charts(self) -> list[str]:
        return list(self.page.eval_on_selector_all(".chart", "charts => charts.map(chart => chart.id)"))

    def show(self, figure: str | Locator) -> Locator:
        """Bring a table, or the chart of this name, into view."""
        found = self.page.locator(f"#{figure}") if isinstance(figure, str) else figure
        found.evaluate(_SHOW)
        return found

    def undrawn(self) -> list[str]:
        """Shows each chart in turn."""
        for name in self.charts():
            self.show(name)
        return list(self.page.eval_on_selector_all(".chart", _UNDRAWN))

    def choose(self, menu: str, entry: str, chart: str) -> None:
        """Pick `entry` in a chart's menu, and wait for the chart."""
        self.show(chart).locator(f'select[name="{menu}"]').select_option(label=entry)
        self.show(chart)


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
    """Open `report` from its file, with an empty cache, and wait until it can print."""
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
        text, chart = (time / 1000 for time in page.evaluate("briefAt"))
        page.wait_for_selector("body[data-ready]")
        metrics = {item["name"]: item["value"] for item in profiler.send("Performance.getMetrics")["metrics"]}
        yield Visit(page, problems, text, chart, metrics["ThreadTime"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("report", type=Path, help="report.html, or its folder")
    parser.add_argument("--screenshot", type=Path, help="save a PNG of the brief, or of --chart")
    parser.add_argument("--chart", help="a chart's name; they are all printed")
    parser.add_argument(
        "--choose", action="append", default=[], metavar="MENU=ENTRY", help="set a menu of --chart"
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
                times.append((opened.brief_seconds, opened.chart_seconds, opened.cpu_seconds))
                if attempt == 0:
                    print("charts:", ", ".join(opened.charts()))
                    if options.screenshot:
                        _screenshot(opened, options.screenshot, options.chart, options.choose)
                    problems = [*(f"{name} is not drawn" for name in opened.undrawn()), *opened.problems]
    first, drawn, cpu = (statistics.median(column) for column in zip(*times, strict=True))
    print(f"size: {megabytes:.1f} MB (target {MAX_MEGABYTES:g})")
    print(f"the brief shows after {first:.2f} s (target {MAX_SECONDS:g}), its chart after {drawn:.2f} s")
    print(f"ready to print after {cpu:.2f} CPU seconds on the page's main thread")
    for problem in problems:
        print("problem:", problem)
    return int(bool(problems) or megabytes > MAX_MEGABYTES or first > MAX_SECONDS)


def _screenshot(opened: Visit, path: Path, chart: str | None, choices: list[str]) -> None:
    if not chart:
        opened.page.screenshot(path=path)
        return
    if chart not in opened.charts():
        raise SystemExit(f"The report has no chart {chart!r}.")
    for choice in choices:
        menu, _, entry = choice.partition("=")
        opened.choose(menu, entry, chart)
    opened.show(chart).screenshot(path=path, style="nav, .modebar { visibility: hidden }")


if __name__ == "__main__":
    raise SystemExit(main())
