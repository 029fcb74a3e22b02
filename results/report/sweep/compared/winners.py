"""Who gains and who loses in each comparison, in total and on how many days."""

import polars as pl

from .... import upgrade
from ....day.lineage import in_areas
from ....day.proof import HALF_CENT
from ....sweep.analysis.measures import BUYER_PRICE
from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.variants import streamed
from ...shared import figures
from ...shared.common import largest, money_unit
from ...shared.page import Chart, Figure, Part, Table
from ...shared.words import count, number
from ..study import Study

_DRAWN, _LISTED = 8, 50  # winners, and as many losers
_SLIGHT = 1e-3  # of the largest change; less is neither a gain nor a loss
_NOISE = " within noise"
_SIDE = (
    pl.when(kind="network")
    .then(pl.lit("TSOs"))
    .when(kind="exchanges")
    .then("Fixed exchanges of " + pl.col("zone"))
    .when(kind="storage")
    .then("Stores in " + pl.col("zone"))
    .otherwise(
        pl.when(side="buy").then(pl.lit("Buyers in ")).otherwise(pl.lit("Sellers in ")) + pl.col("zone")
    )
)


def parts(study: Study, comparisons: list[Comparison], kind: str, menu: str) -> list[Part | None]:
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    groupings = (
        ("Zones", "settlement", _SIDE),
        ("Technologies", "owners", pl.col("technology")),
        ("Participants", upgrade.table_for("owners", study.sweep.scan), pl.col("participant")),
        ("Companies", "owners", pl.when(pl.col("owner").ne_missing(pl.col("participant"))).then("owner")),
    )
    for each in (each for each in comparisons if not each.demand["unsplit"].any()):
        for among, table, who in groupings:
            if (gains := _gains(study, each, table, who)).is_empty():
                continue
            views[each.name, among] = [_bars(_extremes(gains, _DRAWN), study.day)]
            clear = gains.filter(~pl.col("who").str.ends_with(_NOISE))["gain"]
            winners, losers, unclear = (
                int((clear > 0).sum()),
                int((clear < 0).sum()),
                gains.height - len(clear),
            )
            tally = f"{count(winners, 'winner')}, {count(losers, 'loser')}"
            tally += f", {unclear}{_NOISE}" * bool(unclear)
            rows.append([f"{each.name}, {among.lower()}: {tally}"])
            rows += [
                [name, number(gain, signed=True), *map(number, days), number(gain / days[0], signed=True)]
                for name, gain, *days in _extremes(gains, _LISTED).iter_rows()
            ]
    days = f"{study.day.capitalize()}s"
    note = (
        f"The change in surplus at one's true costs, after all payments, in total over the {study.day}s "
        "with a bid. A buyer's is on the volume that both runs bid for. A change under a thousandth of the "
        "largest counts as none. One is within noise if the buyer price's noise, on its MWh, is as large."
    )
    header = (
        "Who",
        "Total gain, €",
        f"{days} with a bid",
        f"{days} gained",
        f"{days} lost",
        f"Gain a {study.day}, €",
    )
    return [
        Chart(f"{kind}-winners", "The largest winners and losers", views, (menu, "Among"), note),
        Table("Winners and losers", header, rows, f"At most {_LISTED} of each.", printed=False),
    ]


def _gains(study: Study, comparison: Comparison, table: str, who: pl.Expr) -> pl.DataFrame:
    """who, gain, days, gained, lost; the largest gain first."""

    def rows(side: pl.DataFrame, sign: int) -> pl.LazyFrame:
        own = study.rows(table, side)
        return (
            in_areas(own, comparison.zone_pairs(study), "session", baseline=sign < 0) if who is _SIDE else own
        )

    sides = [
        rows(side, sign).select(
            "session", who=who, gain=sign * pl.col("surplus"), net=(pl.col("sold") - pl.col("bought")) / 2
        )
        for sign, side in ((1, comparison.runs), (-1, comparison.baselines))
    ]
    sides.append(comparison.surplus_apart(study).select("session", who=who, gain=-pl.col("surplus"), net=0.0))
    gain = pl.col("gain")
    days = pl.concat(sides).drop_nulls("who").group_by("who", "session").agg(pl.col("gain", "net").sum())
    totals = streamed(
        days.group_by("who").agg(
            gain.sum(),
            days=pl.len(),
            gained=(gain > HALF_CENT).sum(),
            lost=(gain < -HALF_CENT).sum(),
            mwh=pl.col("net").abs().sum(),
        )
    )
    price = comparison.spread(BUYER_PRICE)
    is_noise = gain.abs() <= pl.col("mwh") * ((price and price.noise) or 0.0)
    totals = totals.filter(gain.round(2).abs() > _SLIGHT * gain.abs().max()).sort(-gain.round(2), "who")
    return totals.with_columns(
        who=pl.when(is_noise).then(pl.col("who") + f",{_NOISE}").otherwise("who")
    ).drop("mwh")


def _extremes(gains: pl.DataFrame, each: int) -> pl.DataFrame:
    return pl.concat(
        [gains.filter(pl.col("gain") > 0).head(each), gains.filter(pl.col("gain") < 0).tail(each)]
    )


def _bars(gains: pl.DataFrame, day: str) -> Figure:
    divisor, unit = money_unit(largest(gains["gain"]))
    series = {"Gain": gains["gain"].clip(0) / divisor, "Loss": gains["gain"].clip(None, 0) / divisor}
    names = [f"{who} ({count(days, day)})" for who, days in gains["who", "days"].rows()]
    return figures.bars(names, series, f"Total gain against the baseline, {unit}", digits=4)
