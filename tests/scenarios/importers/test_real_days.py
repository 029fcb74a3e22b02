"""Real downloads, cleared and compared with what the exchanges published."""

import datetime as dt

import polars as pl
import pytest

from clearing.engine import clear
from clearing.market.build import make_session
from clearing.market.read import read_session
from clearing.market.write import write_session
from clearing.output.references import agreement
from clearing.screening import verify
from clearing.settings import Settings
from scenarios.importers import entsoe, madani, omie
from scenarios.importers.gme import native
from scenarios.importers.gme import prices as gme_prices
from scenarios.importers.gme import tables as gme
from scenarios.importers.omie import prices as omie_prices
from scenarios.importers.parts.downloads import find_downloads
from scenarios.importers.parts.importer import Choices
from scenarios.validation import real_days as validation
from tests.clearing.market.helpers import SHARED, needs_shared
from tests.scenarios.importers.samples import run_import

pytestmark = needs_shared
DATA = SHARED / "data"


def downloads(folder):
    return find_downloads([DATA / folder])


def scores(check, folder):
    return {(score.market, score.given, score.design): score for score in check(downloads(folder), print)}


@pytest.fixture(scope="module")
def italy():
    return scores(validation.italy, "gme")


@pytest.fixture(scope="module")
def iberia():
    return scores(validation.iberia, "omie")


@pytest.mark.parametrize("design", validation.DESIGNS)
def test_italy_with_priced_borders_gives_every_price(italy, design):
    score = italy["Italy", "foreign prices", design]

    assert (score.days, score.failed, score.agreement.prices.count, score.agreement.prices.matched) == (
        10,
        0,
        1680,
        1680,
    )


@pytest.mark.parametrize("design", validation.DESIGNS)
def test_italy_with_fixed_borders_is_close(italy, design):
    score = italy["Italy", "foreign trade", design]

    assert (score.failed, score.agreement.prices.count, score.agreement.blocks.count) == (0, 1680, 396)
    assert (
        score.agreement.prices.matched >= 0.7 * 1680
        and score.agreement.prices.mean <= 0.45
        and score.agreement.blocks.matched >= 390
    )


def test_italys_exact_result_is_the_exchanges_but_for_one_block(italy):
    score = italy["Italy", "foreign trade", validation.EXACT]

    assert (score.failed, score.agreement.blocks.matched, list(score.outside)) == (0, 395, ["2025-04-05"])


def test_that_block_was_curtailed_as_the_published_flows_show():
    session = gme.days(downloads("gme"), Choices())["2025-04-05"]().session
    block = "UP_TRRVLDLIGA_5_995897085065594"
    curtailable = session.blocks.with_columns(min_ratio=pl.when(id=block).then(0.0).otherwise(1.0))

    result = clear(session.replace(blocks=curtailable), Settings(design="conventional", exact=True))

    # In period 19 the published flows out of CSUD fall 183.66 MW short of its 719.9 MW.
    assert result.blocks.filter(id=block)["ratio"].item() == pytest.approx(1 - 183.66 / 719.9, abs=1e-5)


def test_nord_pool_gives_every_price():
    (score,) = validation.nordic(downloads("nordpool"), print)

    assert (score.failed, score.agreement.prices.count, score.agreement.prices.matched) == (0, 24, 24)


@pytest.mark.parametrize("design", validation.DESIGNS)
def test_omie_with_scalable_orders_has_every_price_in_range(iberia, design):
    score = iberia["Iberia, scalable", "flow to France", design]

    assert (score.failed, score.agreement.prices.count, score.in_range) == (
        0,
        48,
        48,
    ) and score.agreement.prices.matched >= 42


def test_omie_with_minimum_incomes_is_close_only_under_the_conventional_design(iberia):
    conventional, uplift = (iberia["Iberia, minimum income", "flow to France", d] for d in validation.DESIGNS)

    assert conventional.failed == uplift.failed == 0
    assert conventional.agreement.prices.count == 48 and conventional.agreement.prices.mean <= 0.25
    assert uplift.side_payments > 10e6


@pytest.mark.parametrize(
    ("day", "units", "blocks"),
    [("2025-03-03", 49, 0), ("2025-03-18", 53, 0), ("2025-03-25", 36, 53), ("2025-06-21", 30, 19)],
)
def test_omies_four_books_have_their_units_and_blocks(day, units, blocks):
    session = omie.days(downloads("omie"), Choices(borders="none"))[day]().session

    assert (session.units.height, session.sizes()["blocks"]) == (units, blocks)
    assert (session.periods, session.reference_prices.height) == (24, 48)
    assert verify(session, Settings()).screened.is_empty()


def test_omies_price_files_keep_every_period():
    prices = omie_prices.published(downloads("omie/prices")).prices.filter(zone="ES")
    counts = {str(date): count for date, count in prices.group_by("date").len().rows()}
    expected = {"2006-01-01": 24, "2020-03-29": 23, "2022-10-30": 25, "2025-10-26": 100, "2026-03-29": 92}

    assert {day: counts[day] for day in expected} == expected


def test_entsoes_year_has_every_hour_once():
    prices = entsoe.published(downloads("y2017/native")).prices

    assert prices.n_unique(["date", "minute"]) == prices.height == 8760
    assert prices.filter(date=dt.date(2017, 10, 29))["price"][2:4].to_list() == [15.41, 25.79]


def test_gmes_xml_has_every_zone_and_hour():
    prices = gme_prices.published(downloads("gme_pun/20210830MGPPrezzi.xml")).prices

    assert prices.filter(zone="PUN")["price"][0] == 114.90568
    assert prices.height == 24 * 22


def test_madanis_ten_instances_keep_their_names(tmp_path):
    assert run_import("madani", DATA / "mp_instances" / "daminst-1", "--out", tmp_path).exit_code == 0

    assert read_session(tmp_path / "daminst-1").sizes()["units"] == 92
    assert set(madani.days(downloads("mp_instances"), Choices())) == {f"daminst-{n}" for n in range(1, 11)}


def test_exact_proves_the_known_optima_of_two_instances():
    """`clearrun validate` runs all ten."""
    names = ("daminst-2", "daminst-10", "reference_welfare.csv")

    found = validation.instances(find_downloads(DATA / "mp_instances" / name for name in names), print)

    assert [(score.proven, score.failed) for score in found] == [(True, False)] * 2
    assert [score.welfare for score in found] == pytest.approx([score.known for score in found], abs=1)


def test_a_real_pun_day_gives_every_orders_volume():
    """The day on which Italy splits. `clearrun validate` also runs the one in XML."""
    session = native.days(downloads("gme_pun_books"), Choices())["2024-12-31"]().session

    result = clear(session, Settings(design="conventional"))

    found = agreement(session, result)
    assert result.good and found.prices.matched >= 162 and found.pun.matched >= 23
    assert (found.pun_orders.matched, found.other_orders.matched) == (38_362, 80_188 - 38_362)


def test_a_real_core_domain_in_jaos_layout_bounds_the_result(tmp_path):
    """Each zone's curve runs through its published price and position, in the day's first four hours."""
    domain, positions, prices = (
        pl.read_csv(DATA / "core2022" / name, infer_schema_length=None).filter(
            pl.col("utc_start").is_between(pl.lit("2022-09-01T22"), pl.lit("2022-09-02T02"))
        )
        for name in ("domain.csv.gz", "net_positions.csv", "prices.csv")
    )
    names = {"utc_start": "DateTimeUtc", "eic": "CneName", "ram": "Ram", "DE_LU": "Ptdf_DE"}
    domain = domain.rename(lambda name: names.get(name, f"Ptdf_{name}")).with_columns(Presolved=True)
    domain.write_csv(tmp_path / "domain.csv", separator=";")
    points = [
        (zone, n + 1, prices[zone][n], positions[zone][n]) for zone in prices.columns[1:] for n in range(4)
    ]
    orders = [
        {"id": f"{zone}{period}{side}", "zone": zone, "period": period, "side": side, "quantity": 2000}
        | {"price": price, "price_end": price + rise}
        for zone, period, price, _ in points
        for side, rise in (("sell", 40), ("buy", -40))
    ]
    exchanges = [{"zone": zone, "period": period, "export": -mw} for zone, period, _, mw in points]
    write_session(make_session(orders=orders, exchanges=exchanges, date="2022-09-02"), tmp_path / "day")

    assert run_import("jao", tmp_path / "domain.csv", "--into", tmp_path / "day").exit_code == 0

    result = clear(read_session(tmp_path / "day"))
    assert result.good
    for n, hour in enumerate(positions["utc_start"]):
        traded = result.prices.filter(period=n + 1).select("zone", pl.col("sold") - pl.col("bought")).rows()
        ours = {zone: positions[zone][n] + more for zone, more in traded}
        ours["ALDE"] = result.flows.filter(id="ALEGrO", period=n + 1)["flow"].item()
        ours["ALBE"] = -ours["ALDE"]
        load = sum(pl.col(names.get(hub, f"Ptdf_{hub}")) * mw for hub, mw in ours.items())
        room = domain.filter(DateTimeUtc=hour).select(pl.col("Ram") - load).min().item()
        mcp = result.prices.filter(period=n + 1)["mcp"]
        assert mcp.max() - mcp.min() > 1 and room == pytest.approx(0, abs=1e-3)
