"""With no design named, a day is cleared by the one that its exchange runs."""

import threading

import polars as pl
import pytest
from typer.testing import CliRunner

import clearrun
from runner.cli import app
from tests.books import buy, sell


def day(**keys):
    """Coal fits only at a loss: the uniform price is 60, and the uplift design's 31.25."""
    coal = {"id": "coal", "zone": "A", "side": "sell", "price": 30, "period": 1, "quantity": 100}
    orders = [buy("town", 80, 70), buy("mill", 40, 20), sell("gas", 100, 60)]
    return clearrun.make_session(orders=orders, blocks=[coal], **keys)


@pytest.mark.parametrize(
    ("keys", "named", "price"),
    [
        ({"exchange_design": "conventional"}, None, 60),
        ({"reference_prices": [{"zone": "A", "period": 1, "price": 60}]}, None, 60),
        ({"exchange_design": "conventional"}, "uplift", 31.25),
        ({}, None, 31.25),
    ],
)
def test_the_price_is_that_of_the_days_own_design(keys, named, price):
    assert clearrun.clear(day(**keys), design=named).prices["price"].item() == pytest.approx(price, abs=0.01)


def test_the_command_and_a_sweep_take_each_days_own(tmp_path):
    clearrun.write_session(day(exchange_design="conventional"), tmp_path / "days" / "real")
    clearrun.write_session(day(), tmp_path / "days" / "model")
    (tmp_path / "study.yaml").write_text("sessions: {folders: [days/real, days/model]}\n")

    alone = CliRunner().invoke(app, ["clear", str(tmp_path / "days" / "real"), "--out", str(tmp_path / "r")])
    swept = clearrun.sweep(tmp_path / "study.yaml", out=tmp_path / "out", workers=0)

    assert "conventional" in alone.output
    assert pl.read_csv(tmp_path / "r" / "prices.csv")["price"].item() == 60
    assert sorted(swept.runs["design"]) == ["conventional", "uplift"]


def test_each_day_of_a_users_generator_takes_its_own_in_the_worker(tmp_path):
    def real_on_even_seeds(seed):
        with (tmp_path / "calls").open("a") as calls:
            print(threading.current_thread() is threading.main_thread(), file=calls)
        return day(exchange_design=["conventional", "none"][seed % 2])

    generate = {"preset": real_on_even_seeds, "seeds": "1..2"}
    scenario = {"sessions": {"generate": generate}, "cases": {"typo": {"remove": {"zone": "XX"}}}}

    swept = clearrun.sweep(scenario, out=tmp_path / "out", workers=0)

    assert (tmp_path / "calls").read_text().split() == ["False"] * 4
    assert swept.runs["design"].to_list() == ["uplift", "uplift", "conventional", "conventional"]
    prices = dict(swept.table("prices").select("design", "price").rows())
    assert prices == pytest.approx({"uplift": 31.25, "conventional": 60}, abs=0.01)
    named = clearrun.sweep(scenario | {"settings": {"design": "uplift"}}, out=tmp_path / "named", workers=0)
    assert named.table("prices")["price"].to_list() == pytest.approx([31.25] * 2, abs=0.01)


def test_an_exchange_design_that_is_none_of_ours_is_refused():
    with pytest.raises(clearrun.InputError, match="exchange_design is 'pay-as-bid'"):
        clearrun.clear(day(exchange_design="pay-as-bid"))


def test_an_option_of_the_uplift_design_is_not_dropped_on_a_real_day():
    with pytest.raises(clearrun.InputError, match="Name the design uplift"):
        clearrun.clear(day(exchange_design="conventional"), uplift_config=2)
