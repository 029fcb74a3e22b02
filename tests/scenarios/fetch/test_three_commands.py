"""From the publishers to a study: fetch, import and sweep."""

from pathlib import Path

import pytest

import clearrun
from tests.scenarios.fetch.made_up import core, run

STUDY = """
sessions: {folders: september/*}
cases:
  margin: {branch: Alder, plus: 100}
"""


def test_a_branchs_margin_on_a_fetched_day(mirror, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    market, branches = core("2025-08-04", "2025-09-01")
    mirror.publish(market, branches)
    Path("study.yaml").write_text(STUDY)

    for command in (
        "fetch core --from 2025-09-01 --to 2025-09-01 --out downloads",
        "import published downloads --out september",
        "sweep study.yaml --workers 0 --out study",
    ):
        done = run(*command.split())
        assert done.exit_code == 0, done.output

    assert len(list(Path("downloads/jao").glob("netPos_*"))) == 29
    prices = clearrun.open_sweep("study").scan("prices").filter(zone="DE_LU").sort("period").collect()
    published = market.filter(zone="DE_LU").tail(24)
    base, case = (prices.filter(case=name) for name in ("base", "margin"))
    assert base["mcp"].to_list() == pytest.approx(published["price"].to_list(), abs=0.01)
    assert (case["mcp"] > base["mcp"]).all()
