"""A sweep's brief answers its question first, in words that read for none, one and many."""

import re

import polars as pl
import pytest

import clearrun
from results.day.proof import PLAIN_CONDITION
from results.report import page_of
from results.report.shared.plots import plot
from results.report.sweep.caveats import span
from results.report.sweep.study import Study
from results.sweep.analysis.gains import zone_gains
from results.sweep.analysis.measures import DECLARED_WELFARE
from results.sweep.analysis.pairs import comparisons
from runner.display.sweep_summary import print_summary, summarise
from tests.results.report.markets import Report, change_runs, swept

BROKEN = re.compile(
    r"\b1 (\w+ )?(days|sessions|runs|zones|cases|variants)\b|\b(None|nan)\b|\.\.|  | [.,]|\(\)|\N{EN DASH}"
)
JARGON = re.compile(r"\b(mcp|xi|PAB|PRB|PUN|TSOs?|patch(es)?|gaps?|shortfall|percentile|median|declared)\b")


def link(demand=100):
    """N sells at 10 and S at 50. A line brings 40 MW to S's buyers."""
    bids = [
        ("N", "sell", 500, 10),
        ("N", "buy", 100, 3000),
        ("S", "sell", 150, 50),
        ("S", "buy", demand, 3000),
    ]
    names = ("zone", "side", "quantity", "price")
    return clearrun.make_session(
        orders=[dict(zip(names, bid, strict=True), id=f"o{n}", period=1) for n, bid in enumerate(bids)],
        lines=[{"id": "l", "from_zone": "N", "to_zone": "S", "capacity_forward": 40, "capacity_backward": 0}],
    )


def brief(folder):
    page = page_of(folder)
    told = [page.question, *page.alarms, *page.findings]
    assert not [text for text in (*told, *page.folded) if BROKEN.search(text)]
    assert not [text for text in told if JARGON.search(text)]
    assert plot(page, "answer", {}).data and len(page.headlines) <= 6
    return page


def plain(text):
    return text.replace("\N{MINUS SIGN}", "-")


@pytest.mark.parametrize(
    ("cases", "question", "answer"),
    [
        ({}, "What did power cost?", "buyers pay 30.00 €/MWh."),
        ({"same": {"scale": {}, "by": 1}}, "What do the cases change?", "The case same changes no price"),
        (
            {"alone": {"decouple": "S"}},
            "What does a decoupling cost, and who bears it?",
            "welfare is 1,600 € lower. Grid operators lose 1,600 €. All told, no zone gains and",
        ),
        (
            {"new": {"plant": "S", "mw": 20, "price": 30}},
            "What does the case new change?",
            "earn 400 €, before the cost of building them: 20 € for each MW. Sellers gain 400 €.",
        ),
        (
            {"cold": {"scale": {"side": "buy"}, "by": 2}, "mild": {"scale": {"side": "buy"}, "by": 0.9}},
            "Does supply fall short?",
            "With the case cold, 10.0 MWh goes unserved, against nothing in base.",
        ),
    ],
)
def test_each_kind_of_study_leads_with_its_answer(tmp_path, capsys, cases, question, answer):
    folder = swept(tmp_path, {"a": link()}, cases=cases)

    page = brief(folder)
    print_summary(summarise(clearrun.open_sweep(folder)))

    assert page.question == question and answer in " ".join(page.findings)
    printed = capsys.readouterr().out
    assert printed.index(f"{question}\n{page.findings[0]}") < printed.index("buyer price")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([5], ""),
        ([5, 5], " on every day"),
        ([0, 30, 0], " on an average day, all of it from d1"),
        ([-20, 30, 0], " on an average day (single days -20 to +30 €)"),
        ([90, 110] * 20, " on an average day (likely range +"),
    ],
)
def test_a_mean_comes_with_its_range(study, changes, words):
    days = pl.DataFrame({"session": [f"d{n}" for n in range(len(changes))], "change": map(float, changes)})

    text = plain(span(Study(clearrun.open_sweep(study)), days, "€"))

    assert text.startswith(words) if len(changes) > 3 else text == words


def test_the_zones_net_gains_add_up_to_the_change_of_welfare(study):
    found = Study(clearrun.open_sweep(study))

    totals = [
        (
            zone_gains(found, each).select(pl.sum("net") + pl.sum("exchanges")).item(),
            each.spread(DECLARED_WELFARE),
        )
        for each in found.once(comparisons)
    ]

    assert len(totals) == 4
    assert [total for total, _ in totals] == pytest.approx([each.difference for _, each in totals], abs=0.01)


def test_a_lines_rent_goes_half_to_each_end_and_the_chart_names_the_same_zones(tmp_path):
    """A dearer S earns the line 400 more, and costs its buyers 1,000."""
    report = Report(
        swept(
            tmp_path, {"a": link()}, cases={"dear": {"shift_price": {"zone": "S", "side": "sell"}, "by": 10}}
        )
    )

    assert [row[:5] for row in report.table("Each zone's net gain")[1:]] == [
        ["N", "0", "0", "+200", "+200"],
        ["S", "-1,000", "0", "+200", "-800"],
    ]
    assert "only N gains (200 €) and only S loses (800 €)" in report.findings
    assert report.chart("answer")[0]["layout"]["meta"]["rows"] == ["N", "S"]
    assert "zones: 1 winner, 1 loser" in report.table("Winners and losers")[0][0]


@pytest.mark.parametrize(
    ("gap", "start", "places"),
    [
        (
            0,
            "Yes: with the uplift design in place of conventional (base), welfare is 1,400 € higher",
            ["1", "2"],
        ),
        (
            1500,
            "Yes: with the uplift design in place of conventional (base), welfare is at most 2,900 €",
            ["1", "2"],
        ),
        (2000, "They are tied, as far as the search can tell: with", ["1, tied", "1, tied"]),
    ],
)
def test_designs_are_tied_where_their_gaps_allow_and_a_range_has_its_condition(copy, gap, start, places):
    open_euros = pl.lit(float(gap))
    change_runs(copy, shortfall=open_euros + 50, coupling_cost=50.0, proven=not gap, paired=True)

    page, report = brief(copy), Report(copy)

    assert page.findings[0].startswith(start)
    assert (PLAIN_CONDITION in page.findings[0]) == bool(gap)
    assert [row[1] for row in report.table("League table")[1:3]] == places
