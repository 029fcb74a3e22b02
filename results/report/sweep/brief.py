"""A sweep's question and its answer, for the page's first screen and for the terminal."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
from polars import col

from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Chart, Headline
from ..shared.words import count, number, sentences
from . import cases, curves, designs, power, rebuilt, shortage, structure, studies
from .answer import MOST_HEADLINES, MOST_ROWS, Answer, opening
from .market import reference
from .runs import sizes
from .study import Study

_MOST_TOLD = 3  # groups
_TERMS = {
    "conventional": "The conventional design is today's rule: no order may run at a loss.",
    "uplift": "The uplift design lets an order run at a loss, and has the others repay it.",
    "(ip|convex-hull|make-whole)": "The designs ip, convex-hull and make-whole repay losses from a levy.",
    "welfare": "Welfare is what buyers, sellers and grid operators gain together.",
    "side payments": "Side payments repay losses, on top of the price.",
    "missed profit": "Missed profit is what traders would gain by trading otherwise at the same prices.",
    "redispatch": "Redispatch is paying plants to run otherwise, where a result would overload the grid.",
    "likely range": "A likely range holds the long-run mean with 95 % confidence.",
    "noise": "Noise is what the search and large all-or-nothing orders can cause by chance.",
}


def brief(study: Study) -> Answer:
    """The first answer that the study has, with the first finding of each other one."""
    kinds = (power, structure, shortage, rebuilt, curves, designs, cases)
    found = [_of_sizes(study), *(kind.answer(study) for kind in kinds)]
    answers = [each for each in found if each]
    plain = _of_prices(study)
    first, *others = [each for each in answers if each.lead] or [plain]
    lead = sentences(dict.fromkeys([*first.lead, *(text for each in others for text in each.lead[:1])]))
    rest = [
        *(text for each in answers for text in each.more),
        *cases.notes(study),
        shortage.below_zero(study),
        *studies.dearest_limit(study),
    ]
    detail = [*(text for each in answers for text in (*each.lead, *each.detail)), *plain.lead]
    headlines = [*first.headlines[:MOST_HEADLINES], *shortage.headlines(study)]
    return replace(
        first,
        lead=lead,
        more=sentences(rest),
        detail=[text for text in dict.fromkeys(detail) if text not in lead],
        headlines=[*sorted(headlines, key=lambda each: not each.alarming), *_time_limit(study)],
        caution=" ".join(sentences(each.caution for each in answers)),
        opening=next((each.opening for each in [*answers, plain] if each.opening), None),
    )


def glossary(answer: Answer) -> str:
    """Explains the terms that the answer uses."""
    text = " ".join(
        [answer.question, *answer.lead, *(f"{each.name} {each.note}" for each in answer.headlines)]
    )
    return " ".join(words for term, words in _TERMS.items() if re.search(rf"\b{term}\b", text, re.I))


def _of_sizes(study: Study) -> Answer | None:
    text = sizes.finding(study)
    if not text:
        return None
    runs = study.good.drop_nulls(["size", "seconds"]).filter(col("size") > 0, col("seconds") > 0)
    traces = [
        figures.points(own["design"][0], own["size"].to_list(), own["seconds"], n, own["session"].to_list())
        for n, own in enumerate(runs.partition_by("design"))
    ]
    axes = [
        figures.log_axis(title, runs[name].to_numpy().min(), runs[name].to_numpy().max())
        for name, title in (("size", "Orders"), ("seconds", "Seconds"))
        if traces
    ]
    views = {"": figures.plot(traces, axes[0], axes[1])} if traces else {}
    return Answer("How large a day clears in time?", [text], opening=opening("Time by size", views))


def _of_prices(study: Study) -> Answer:
    """Of the first variant in each group."""
    question = "What did power cost?"
    if not study.shown:
        return Answer(
            question, ["No run has a good result." if study.runs.height else "No run has ended yet."]
        )
    texts, headlines = [], []
    firsts = study.good.group_by("group").agg(pl.min("variant"))["variant"].sort()[:_MOST_TOLD]
    for variant in firsts:
        paid, lead = study.results(variant)["buyer_price"].drop_nulls(), f"Under {study.phrase(variant)}"
        if paid.is_empty():
            texts.append(f"{lead}, nothing is bought.")
            continue
        mean, low, high = (number(work(paid.to_numpy()), 2) for work in (np.mean, np.min, np.max))
        span = f"{study.day}s from {low} to {high}" * (low != high)
        average = f" on an average {study.day}" * (len(paid) > 1)
        texts.append(f"{lead}, buyers pay {mean} {PRICE}{average}{f' ({span})' * bool(span)}.")
        where = study.labels[variant]["group"]
        headlines.append(Headline(f"Buyers pay{f', {where}' * bool(where)}", f"{mean} {PRICE}", span))
    lead_texts = sentences([*texts, reference.finding(study)])
    return Answer(question, lead_texts, headlines=headlines, opening=_prices(study, firsts.to_list()))


def _prices(study: Study, variants: list[int]) -> Chart | None:
    runs = study.results(*variants)
    if runs["session"].n_unique() > 1:
        return opening("What buyers pay", {"": study.by_session(runs, "buyer_price", PRICE)})
    zones = study.rows("prices", runs).group_by("zone").agg(pl.mean("price")).collect()
    zones = zones.sort(-col("price").round(2), "zone")
    if cut := zones.height > MOST_ROWS:
        zones = pl.concat([zones.head(MOST_ROWS // 2), zones.tail(MOST_ROWS // 2)])
    bars = figures.bars(zones["zone"].to_list(), {"Price": zones["price"]}, f"Mean price, {PRICE}")
    title = "The dearest and the cheapest zones" if cut else "Each zone's price"
    return opening(title, {"": bars} if zones.height else {})


def _time_limit(study: Study) -> list[Headline]:
    runs = study.runs.filter(col("seconds").is_not_null() | col("timed_out"))
    if runs.is_empty():
        return []
    days = runs["session"].n_unique()
    late = runs.filter(col("timed_out") | (col("seconds") > col("limit_seconds")))["session"].n_unique()
    if late:
        return [Headline("Time limit", "Reached", f"on {late:,} of {count(days, study.day)}", alarming=True)]
    note = f"on all {count(days, study.day)}" if days > 1 else "by every run" * (runs.height > 1)
    return [Headline("Time limit", "Met", note)]
