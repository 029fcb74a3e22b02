"""What may be said of how good a result is."""

import polars as pl

from ...clearing.result import ENDED, Summary, usual_gap

HALF_CENT = 0.005  # a smaller sum, or change in a price, prints as none
# What a better result could add. That is `gap`, but for results of releases in which `gap` said less.
OPEN = pl.col("shortfall") - pl.col("coupling_cost").fill_null(0)
CONDITION = "at the same PUN volumes and patches"
# The same for a reader who has not seen the manual. It follows the sentence with the range.
PLAIN_CONDITION = (
    "That holds if two of the auction's corrections stay as they are: the volumes bought at Italy's national "
    "price, and the limits that keep power from flowing to a cheaper zone."
)


def left_open(summary: Summary) -> float:
    return (summary.shortfall or 0) - (summary.coupling_cost or 0)


def condition(summary: Summary) -> str:
    """What `left_open` rests on, if anything, to follow it in a sentence."""
    return f" {CONDITION}" * ((summary.coupling_cost or 0) >= HALF_CENT)


def unproven(summary: Summary) -> bool:
    """Whether a better result of the design might add more than the solver's usual gap."""
    return left_open(summary) > usual_gap(summary.bound) and not summary.proven


def verdict(summary: Summary) -> str:
    """The status, in words that claim no more than is known."""
    if summary.status == "time_limit":
        return "cut short by the time limit"
    if summary.status in ENDED and unproven(summary):  # earlier releases stored that as `optimal`
        return "finished, not proven"
    return summary.status + ", proven" * summary.proven
