"""`clearrun sweep`, in this process."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from clearing import engine
from clearing.audit import audit
from clearing.market.read import read_session
from clearing.market.write import write_session
from results.day.files import read_result
from results.sweep.folder import open_sweep
from runner.cli import app
from runner.display.progress import Bar
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.cluster import days


def sweep(study, *options, out=None):
    arguments = ["sweep", str(study.file), "--out", str(out or study.out), "--workers", "0", *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_progress_is_plain_lines_and_the_summary_a_table(study):
    ended = sweep(study)

    assert ended.exit_code == 0
    assert "1/4 runs, 0 failed" in ended.stderr
    assert "4/4 runs, 0 failed" in ended.stderr
    assert "\x1b" not in ended.output
    assert "study (synthetic data): 4 of 4 runs, 0 failed" in ended.stdout
    assert "within 600 s" in ended.stdout
    assert f"{open_sweep(study.out).runs['welfare'].mean():,.0f}" in ended.stdout


@pytest.mark.parametrize("options", [(), ("--shard", "1/1")])
def test_a_refused_case_is_shown_last_and_exits_2(study, options):
    study.write(1, cases={"typo": [{"remove": {"zone": "XX"}}]})

    ended = sweep(study, *options)

    assert ended.exit_code == 2
    assert "XX" in ended.stderr.partition("Bad input, as on seed-1: case typo")[2]
    assert len(study.stored()) == 2


def test_json_is_alone_on_standard_output_and_a_failure_exits_1(study, monkeypatch):
    clear = engine.clear
    monkeypatch.setattr(
        engine, "clear", lambda day, *more: 1 / 0 if 63.0 in day.orders["price"] else clear(day, *more)
    )

    ended = sweep(study, "--json")

    summary = json.loads(ended.stdout)
    assert ended.exit_code == 1
    assert (summary["planned"], summary["done"], summary["failed"]) == (4, 4, 1)
    assert [(group["design"], group["within_limit"]) for group in summary["groups"]] == [("uplift", 3)]
    assert "Failed: seed-3 uplift" in ended.stderr


def test_errors_against_reference_prices_are_reported(study):
    for name, prices in (("a", [70, 72]), ("b", [74])):
        reference = [{"zone": "B", "period": n, "price": price} for n, price in enumerate(prices, 1)]
        write_session(days.session(1).replace(reference_prices=reference), study.folder / "books" / name)
    study.file = study.folder / "books"

    (errors,) = json.loads(sweep(study, "--json").stdout)["reference_errors"]

    assert errors == pytest.approx(
        {"design": "conventional", "prices": 3, "matched": 1, "mean_error": 2, "max_error": 4}
    )
    assert "against the reference prices" in sweep(study).stdout


def test_a_dry_run_lists_and_checks_but_writes_nothing(study):
    study.write("1..2", vary={"uplift_config": [4, 1]}, cases={"typo": [{"remove": {"zone": "XX"}}]})

    ended = sweep(study, "--dry-run")

    assert ended.exit_code == 2
    assert len(ended.stdout.splitlines()) == 8
    assert "bad input  seed-2 typo uplift uplift_config=1" in ended.stdout
    assert "XX" in ended.stderr
    assert study.seeds_called() == [1, 1, 2, 2]
    assert not study.out.exists()


def test_a_dry_run_tells_what_is_stored(study):
    sweep(study, "--only", "seed-2")

    ended = sweep(study, "--dry-run", "--json")

    assert ended.exit_code == 0
    assert [run["state"] for run in json.loads(ended.stdout)["runs"]] == ["to do", "stored", "to do", "to do"]


def test_one_run_is_reproduced_as_a_result_that_can_be_audited(study):
    study.write("1..2", cases={"cold": [{"scale": {"side": "buy"}, "by": 1.1}]})
    wanted = study.sweep().runs.row(3, named=True)

    ended = sweep(study, "--run", wanted["run"], out=study.folder / "one")

    result = read_result(study.folder / "one")
    assert ended.exit_code == 0
    assert result.summary.welfare == wanted["welfare"]
    assert audit(read_session(study.folder / "one" / "session"), result) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shard", "0/2"], "no shard 0/2"),
        (["--shard", "3/2"], "no shard 3/2"),
        (["--shard", "half"], "no shard half"),
        (["--workers", "-1"], "workers cannot be -1"),
        (["--grace", "nan"], "grace cannot be nan"),
        (["--address", "ray://head"], "not the address of a Ray head"),
        (["--only", "seed-9"], "no session 'seed-9'"),
        (["--run", "r1"], "no run 'r1'"),
        (["--keep", "all"], "--keep"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(study, options, message):
    ended = sweep(study, *options)

    assert ended.exit_code == 2
    assert message in ended.stderr
    assert not study.out.exists()


def test_the_bar_shows_the_time_left_and_names_as_they_are(capsys):
    (run,) = plan(load_scenario({"sessions": {"generate": {"preset": "artificial"}}}))
    run = replace(run, session="[bold]\x1b[2J")
    bar = Bar()
    bar.planned(3, 1)
    bar.start()
    bar.advance(run, {"good": False, "error": "[red]why"})
    bar.stop()

    shown = capsys.readouterr().err
    assert r"Failed: [bold]\x1b[2J uplift: [red]why" in shown
    assert "2/3 runs, 1 failed" in shown
    assert " left" in shown
