"""The exported model, solved by a solver that knows nothing of the engine, has the engine's welfare."""

import highspy
import pyomo.core as pyo
import pytest
from typer.testing import CliRunner

import clearrun
from clearing.export import write_model
from runner.cli import app
from tests.sessions import CASES, block, buy, case, line, row, sell, session


def solved(file):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(file)) != highspy.HighsStatus.kError
    highs.run()
    return highs


def exported(day, folder, kind=".lp", **options):
    write_model(clearrun.model(day, **options), folder / f"day{kind}", kind)
    return folder / f"day{kind}"


def test_every_case_that_one_model_holds_has_the_engines_welfare(tmp_path):
    compared = 0
    for number, folder in enumerate(sorted(CASES.iterdir())):
        day, kind = case(folder.name), (".lp", ".mps")[number % 2]
        model = clearrun.model(day, flow_based="plain")
        summary = None if model.doc else clearrun.clear(day, flow_based="plain").summary
        if summary is not None:
            write_model(model, tmp_path / f"day{kind}", kind)
            found = solved(tmp_path / f"day{kind}").getObjectiveValue()
            assert found == pytest.approx(summary.welfare, abs=0.02), folder.name
            compared += 1
    assert compared >= 18


def test_the_model_has_named_sets_binaries_and_constraints():
    day = session(buy(40, 50, id="town"), sell(40, 30), block("coal", 100, 10, min_ratio=0.5))

    model = clearrun.model(day)

    assert list(model.blocks) == ["coal"]
    assert model.block_on["coal"].domain is pyo.Binary
    assert model.accepted["town", 1].bounds == (0, 40)
    assert "block_on[coal]" in str(model.block_minimum["coal"].body)
    assert list(model.balance) == [("Z", 1)]


@pytest.mark.parametrize("kind", [".lp", ".mps"])
def test_ids_of_any_text_keep_names_of_their_own(tmp_path, kind):
    zones = ["DE-LU", "DE_LU", "DE.LU", "Zürich: <= 1", "x" * 300, "x" * 301]
    day = session(*(buy(10, 50, zone=zone) + sell(10, 20, zone=zone) for zone in zones))

    highs = solved(exported(day, tmp_path, kind))

    assert highs.getObjectiveValue() == pytest.approx(6 * 300)
    assert len(set(highs.getLp().row_names_)) == 6


def test_a_zone_that_cannot_balance_is_exported_as_infeasible(tmp_path):
    day = session(
        buy(10, 50), sell(10, 20), line("Z", "Y", 0), row("exchanges", zone="Y", period=1, export=5)
    )

    assert solved(exported(day, tmp_path)).getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_the_command_says_what_the_model_leaves_out(tmp_path):
    day = session(buy(40, 50, pun=True), sell(40, 10, price_end=30), block("B", 10, 5))
    clearrun.write_session(day, tmp_path / "day")

    done = CliRunner().invoke(app, ["export", str(tmp_path / "day"), "--out", str(tmp_path / "day.lp")])
    wrong = CliRunner().invoke(app, ["export", str(tmp_path / "day"), "--out", str(tmp_path / "day.txt")])

    assert done.exit_code == 0, done.output
    assert "PUN orders are ordinary" in done.output
    assert "quadratic integer" in done.output
    assert "balance(Z,1)" in (tmp_path / "day.lp").read_text()
    assert (wrong.exit_code, ".lp or .mps" in wrong.output) == (2, True)
