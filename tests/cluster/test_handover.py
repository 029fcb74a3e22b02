"""A sweep's folder in a colleague's hands."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import clearrun
from clearrun import InputError, open_sweep, write_session
from runner.cli import app
from tests.cluster import days

RULE = "def rule(session, result):\n    return result.prices.select('zone', 'period', 'price'), []\n"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def sweep(scenario, out="out", *options):
    ended = command("sweep", scenario, "--out", out, "--workers", "0", *options)
    assert ended.exit_code == 0, ended.output
    return ended


def edit(file, old, new):
    assert old in Path(file).read_text()
    Path(file).write_text(Path(file).read_text().replace(old, new))


@pytest.fixture(autouse=True)
def author(tmp_path, monkeypatch):
    """A study whose inputs lie beside it, above it, and at an absolute path."""
    home = tmp_path / "author"
    write_session(days.session(1), home / "books" / "monday")
    write_session(days.session(2), home / "far" / "tuesday")
    (home / "far" / "rule.py").write_text(RULE)
    (home / "study").mkdir()
    scenario = {
        "sessions": {"folders": ["../books/*", str(home / "far" / "t*")]},
        "vary": {"design": ["uplift", f"{home}/far/rule.py:rule"]},
    }
    (home / "study" / "study.yaml").write_text(json.dumps(scenario))
    (home / "study" / "other.yaml").write_text("sessions: {folders: ../far/tuesday}\nsettings: {gap: 5}")
    monkeypatch.chdir(home / "study")
    return home


def test_a_folder_with_its_inputs_is_verified_and_reproduced_without_its_author(
    author, tmp_path, monkeypatch
):
    sweep("study.yaml", "out", "--keep", "inputs")
    shutil.move("out", tmp_path / "received")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(author)

    verdict = json.loads(command("verify", "received", "--all", "--json").stdout)
    sweep("received/scenario.yaml", "again")

    assert (verdict["holds"], len(verdict["sample"]), verdict["inputs"]) == (True, 4, 11), verdict
    assert open_sweep("again").manifest.name == "study"
    assert open_sweep("again").runs["key"].equals(open_sweep("received").runs["key"])
    assert "4 stored already" in sweep("received/scenario.yaml", "received").stderr
    assert command("verify", "received", "--sample", "1").exit_code == 0


def test_inputs_are_copied_only_on_request_and_a_changed_one_is_named():
    sweep("study.yaml", "out", "--limit", "1")
    assert not Path("out/inputs").exists()
    edit("../books/monday/orders.csv", ",90", ",91")

    ended = command("verify", "out")

    assert ended.exit_code == 1
    assert "The input ../books/monday/orders.csv has changed" in ended.stdout
    welfare = open_sweep("out").runs["welfare"][0]
    assert f"welfare was {welfare}, and is now {welfare + 62}" in ended.stdout


@pytest.mark.parametrize("with_its_hash", [False, True])
def test_an_edited_table_is_found_even_if_its_hash_is_edited_too(with_its_hash):
    sweep("other.yaml")
    pl.read_parquet("out/prices.parquet").with_columns(pl.col("price") + 1).write_parquet(
        "out/prices.parquet"
    )
    if with_its_hash:
        edit("out/manifest.json", '"hashes"', '"gone"')
    before = Path("out/prices.parquet").read_bytes()

    ended = command("verify", "out")

    assert ended.exit_code == 1
    assert ("prices: price differs in 4 of 4" if with_its_hash else "prices.parquet is") in ended.stdout
    assert Path("out/prices.parquet").read_bytes() == before


@pytest.mark.parametrize("damage", [lambda table: table[:200], lambda table: table[:50] + b"x" + table[51:]])
def test_a_damaged_table_is_rebuilt_or_else_named(damage):
    sweep("other.yaml")
    prices, file = open_sweep("out").table("prices"), Path("out/prices.parquet")

    file.write_bytes(damage(file.read_bytes()))
    with pytest.warns(UserWarning, match="prices.parquet is missing, damaged or edited"):
        assert open_sweep("out").table("prices").equals(prices)
    with pytest.warns(UserWarning, match="It is rebuilt"):
        clearrun.write_report("out")
    assert pl.read_parquet(file).equals(prices)

    file.write_bytes(damage(file.read_bytes()))
    shutil.rmtree("out/run-store/runs")
    clearrun.write_report("out")  # which must not put empty tables in their place
    with pytest.raises(InputError, match=r"prices\.parquet: .* run the sweep again"):
        open_sweep("out").table("prices")
    assert open_sweep("out").runs.height == 1


def test_one_run_says_when_its_input_has_changed_since_the_sweep():
    sweep("other.yaml", "anywhere")
    stored = open_sweep("anywhere").runs.row(0, named=True)
    assert "Warning" not in sweep("other.yaml", "one", "--run", stored["run"]).stderr
    assert clearrun.read_result("one").summary.input_hash == stored["input_hash"]
    edit("../far/tuesday/orders.csv", ",90", ",91")

    ended = sweep("other.yaml", "one", "--run", stored["run"])

    warning = "The input has changed since the sweep in anywhere (../far/tuesday/orders.csv)"
    assert warning in ended.stderr
    assert warning in clearrun.read_result("one").summary.warnings[0]


@pytest.mark.parametrize("keep", [(), ("--keep", "inputs")])
def test_another_study_sets_the_first_aside_whole_and_another_selection_does_not(keep):
    sweep("study.yaml", "out", "--only", "monday", *keep)
    assert "another study" not in sweep("study.yaml", "out", "--only", "tuesday").stderr
    first = open_sweep("out").runs

    assert "held another study, study" in sweep("other.yaml").stderr

    assert open_sweep("out/replaced/study-1").runs.equals(first)
    assert open_sweep("out").manifest.name == "other"
    for folder in ("out", "out/replaced/study-1"):
        assert command("verify", folder, "--sample", "1").exit_code == 0


def test_a_file_of_the_users_is_not_replaced_by_the_scenario():
    sweep("other.yaml")
    Path("out/scenario.yaml").write_text("mine")

    with pytest.raises(InputError, match="did not write this one"):
        clearrun.sweep("other.yaml", out="out", workers=0)

    assert Path("out/scenario.yaml").read_text() == "mine"


def test_two_sweeps_are_compared_run_by_run():
    sweep("other.yaml", "a")
    sweep("other.yaml", "twin")
    edit("../far/tuesday/orders.csv", ",90", ",91")
    edit("other.yaml", "gap: 5", "gap: 4")
    sweep("other.yaml", "b")

    found = clearrun.compare("a", "b")

    assert command("compare", "a", "twin").exit_code == 0
    assert found.inputs["name"].to_list() == ["../far/tuesday/orders.csv", "tuesday, base"]
    assert found.settings.rows() == [("settings.gap", "5", "4")]
    assert found.figures.filter(name="welfare")["difference"].item() == pytest.approx(2 * 32)
    ended = command("compare", "a", "b")
    assert ended.exit_code == 1
    assert "A and B differ in their inputs, settings, figures" in ended.stdout


def test_two_results_are_compared_cell_by_cell():
    day = days.session(1)
    a, b = clearrun.clear(day), clearrun.clear(day, design="conventional")

    found = clearrun.compare(a, b)

    assert clearrun.compare(a, clearrun.clear(day)).same
    assert found.inputs.is_empty()
    assert ("design", "uplift", "conventional") in found.settings.rows()
    assert found.figures.filter(name="welfare").row(0)[1:3] == (a.summary.welfare, b.summary.welfare)
    assert found.tables.filter(table="blocks", column="ratio").row(0)[4:] == ("id coal", "1", "0")
    assert found.prices["difference"].equals(b.prices["price"] - a.prices["price"], check_names=False)
    assert "<td>design</td>" in found._repr_html_()


def test_stored_results_say_where_their_inputs_differ():
    for seed in (1, 2):
        clearrun.write_result(clearrun.clear(day := days.session(seed)), f"r{seed}", session=day)
    sweep("other.yaml")

    inputs = json.loads(command("compare", "r1", "r2", "--json").stdout)["inputs"]

    assert {"name": "orders.price, 2 row(s), such as id 1-0", "a": "61", "b": "62"} in inputs
    assert command("compare", "r1", "out").exit_code == 2


@pytest.mark.parametrize("options", [(), ("--keep", "inputs", "--limit", "1")])
def test_a_sound_sweep_holds_whatever_its_scenario_uses(options):
    scenario = {
        "title": "Everything",
        "sessions": {"versions": {"near": "../books/*", "same": "../books/m*"}},
        "groups": {"winter": "../books/monday"},
        "cases": {"more": {"scale": {"side": "buy"}, "by": 1.1}, "unfit": {"remove": {"zone": "nowhere"}}},
    }
    Path("all.yaml").write_text(json.dumps(scenario))
    command("sweep", "all.yaml", "--out", "out", "--workers", "0", *options)

    verdict = json.loads(command("verify", "out", "--all", "--workers", "0", "--json").stdout)

    assert set(open_sweep("out").runs["group"]) == {"winter"}
    assert (verdict["holds"], len(verdict["sample"])) == (True, 6), verdict
