"""`python -m manual.pictures` remakes the README's pictures from the reports of shipped studies.

A study that has no report in `runs` is swept first, which takes some CPU minutes. It needs Chromium.
"""

import clearrun
from benchmarks.report_page import chromium, visit

from . import DOCS, ROOT

STUDIES = ("solar-and-storage", "cold-spell", "2017")

if __name__ == "__main__":
    for name in STUDIES:
        report = ROOT / "runs" / name / "report.html"
        if not report.exists():
            clearrun.sweep(name, out=report.parent)
        with chromium() as browser, visit(browser, report, width=800) as opened:
            plain = "nav, .modebar, button { visibility: hidden }"
            opened.show("answer").screenshot(path=DOCS / "pictures" / f"{name}.png", style=plain)
