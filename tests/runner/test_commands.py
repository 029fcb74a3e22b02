import json
import os
import subprocess
import sys
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import clearrun
from clearrun import InputError, Settings, make_session
from runner.cli import app
from runner.display import terminal
from tests.books import block_at_a_loss, buy, line, sell
from tests.paths import ROOT

CLEARRUN = str(Path(sys.executable).with_name("clearrun"))


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clearrun.write_session(block_at_a_loss(), "day")


def run(command, *more, exits=0):
    done = CliRunner().invoke(app, [*command.split(), *more], catch_exceptions=False)
    assert done.exit_code == exits, done.output
    return done


def test_clear_then_audit_then_explain():
    cleared = run("clear day --out result")
    assert "6,000.00 €" in cleared.stdout  # 100 x 80 - 50 x 10 - 50 x 30
    assert "Wrote result" in cleared.stderr
    assert run("audit day result").stdout == "The audit passed.\n"
    assert run("audit result/session result").stdout == "The audit passed.\n"
    assert "set by sale wind" in run("explain day result --zone A --period 1").stdout


def test_the_terminal_shows_the_price_move_and_the_uplifts_both_ways():
    day = str(ROOT / "tests" / "cases" / "appendix-a")
    shown = run("clear --out result", day).stdout
    result = clearrun.read_result("result")
    move = (result.prices["price"] - result.prices["mcp"]).abs().max()
    received = -min(result.blocks["uplift"].min(), result.orders["uplift"].min())

    assert min(move, received) > 0.1
    assert f"Price move      {move:.4f}" in shown
    assert f"Uplift received {received:.4f}" in shown
    assert "Uplift paid     0.1429" in shown


def test_every_setting_is_an_option_and_json_is_alone_on_standard_output():
    options = (
        "--design conventional --beside ip --uplift-config 2 --price-rule free --tso-cap 0.5 "
        "--screen drop --exact --price-ranges --time-limit 50 --gap 3 --cold-start --max-block-mw 70 "
        "--max-portfolio-blocks A=2 --max-portfolio-blocks B=0 --price-choice lowest --compensate opportunity"
        " --flow-based plain"
    )
    done = run(f"clear day --out result --json --format parquet {options}")

    summary = json.loads(done.stdout)
    assert summary.items() <= json.loads(Path("result/summary.json").read_text()).items()
    assert summary["settings"].keys() == {item.name for item in fields(Settings)}
    unchanged = {name for name, value in asdict(Settings()).items() if summary["settings"][name] == value}
    assert unchanged <= {"uplift_config", "price_rule", "tso_cap", "compensate"}
    assert "--price-rule means nothing to the conventional design" in done.stderr
    assert "mcp_low" in pl.read_parquet("result/prices.parquet").columns


def test_a_rules_own_printing_does_not_spoil_json():
    Path("rule.py").write_text("def rule(session, pure):\n    print('hello')\n    return None, None")
    done = run("clear day --out result --json --design rule.py:rule")
    assert json.loads(done.stdout)["design"] == "rule.py:rule"
    assert "hello" in done.stderr


def test_an_edited_result_fails_the_audit():
    run("clear day --out result")
    pl.read_csv("result/blocks.csv").with_columns(ratio=0.5).write_csv("result/blocks.csv")

    verdict = json.loads(run("audit day result --json", exits=1).stdout)

    assert verdict["audit"] == "failed"
    assert any("coal" in violation for violation in verdict["violations"])
    assert "Do not rely" in run("explain day result --order coal", exits=1).stdout


def test_an_infeasible_day_exits_1_and_leaves_no_stale_table():
    forced = line("A-B") | {"capacity_forward": 50, "capacity_backward": -20}
    clearrun.write_session(
        make_session(orders=[sell("s", 100, 10), buy("b", 5, 50, zone="B")], lines=[forced]), "stuck"
    )
    run("clear day --out result")

    assert "A-B" in run("clear stuck --out result", exits=1).stderr
    assert not Path("result/prices.csv").exists()
    assert "infeasible" in run("audit stuck result", exits=1).stdout
    assert "infeasible" in run("explain stuck result --order s", exits=1).stdout


def test_a_day_with_no_settlement_exits_1():
    orders = [buy("b", 10, 20), sell("s", 10, 10, unit="U")]
    clearrun.write_session(make_session(orders=orders, units=[{"id": "U", "fixed_term": 900}]), "short")

    assert "no_settlement" in run("clear short --out result", exits=1).stdout
    assert "no settlement" in run("audit short result", exits=1).stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("clear nowhere --out result", "nowhere"),
        ("clear day --out day", "not a result of clearrun"),
        ("clear day --out result --design upfilt", "uplift, conventional"),
        ("clear day --out result --design absent.py:rule", "absent.py"),
        ("clear day --out result --time-limit nan", "time_limit"),
        ("clear day --out result --uplift-config 5", "1, 2, 3 or 4"),
        ("clear day --out result --max-portfolio-blocks FR", "ZONE=N"),
        ("clear day --out result --screen error --max-block-mw 10", "coal"),
        ("audit day day", "no result here"),
        ("explain day result --zone A", "--period"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, message):
    before = sorted(Path().rglob("*"))
    done = run(command, exits=2)

    assert message in done.stderr
    assert done.stdout == ""
    assert sorted(Path().rglob("*")) == before


def test_an_interrupt_exits_130(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(clearrun, "clear", interrupted)
    run("clear day --out result", exits=130)
    assert not Path("result").exists()


def test_names_stay_text_from_the_session_to_the_terminal():
    zone = "../[bold]<script>:smile:"
    orders = [buy("=1+1", 10, 50, zone=zone), sell("[/]", 20, 10, zone=zone)]
    clearrun.write_session(make_session(orders=orders), "odd")
    run("clear odd --out result")

    assert f"sale [/] in {zone}" in run("explain odd result --period 1 --zone", zone).stdout
    assert "Order =1+1 is" in run("explain odd result --order =1+1").stdout
    assert "\n'=1+1," in Path("result/orders.csv").read_text()


def test_the_terminal_obeys_nothing_in_a_text(capsys):
    text = "[bold]x[/] :smile: \x1b[2J\r"
    terminal.say(text)
    terminal.console().print(text)
    terminal.print_table([text], [[text]])

    assert capsys.readouterr().out.count(r"[bold]x[/] :smile: \x1b[2J\r") == 4


def shell(*arguments, **environment):
    return subprocess.run(arguments, env=os.environ | environment, capture_output=True, text=True, check=True)


def test_version_and_completion():
    assert run("--version").stdout == f"clearrun {version('clearrun')}\n"
    words = {"_CLEARRUN_COMPLETE": "complete_bash", "COMP_WORDS": "clearrun ex", "COMP_CWORD": "1"}
    assert shell(CLEARRUN, **words).stdout.split() == ["explain", "export"]


def imported_by(*arguments, **environment):
    log = shell(*arguments, PYTHONPROFILEIMPORTTIME="1", **environment).stderr
    return {row.rpartition("|")[2].strip() for row in log.splitlines()}


def test_help_imports_nothing_heavy():
    imported = imported_by(CLEARRUN, "--help")
    assert "typer" in imported
    assert not imported & {"polars", "numpy", "pydantic", "yaml", "rich", "pyomo", "ray", "psutil"}


def test_one_day_clears_without_ray_even_in_an_ascii_locale():
    imported = imported_by(CLEARRUN, "clear", "day", "--out", "result", PYTHONIOENCODING="ascii")
    assert "highspy" in imported
    assert "ray" not in imported


def test_the_api_takes_paths_and_refuses_a_misspelt_setting():
    result = clearrun.clear("day", Settings(design="conventional", gap=5), gap=1)
    assert (result.summary.design, result.summary.settings["gap"]) == ("conventional", 1)
    assert clearrun.audit("day", clearrun.write_result(result, "result")) == []
    with pytest.raises(InputError, match=r"no setting timelimit\. Did you mean time_limit"):
        clearrun.clear("day", timelimit=5)


def test_a_rule_is_swept_and_compared_like_a_shipped_design():
    rule = f"{ROOT / 'docs' / 'examples' / 'ip_pricing.py'}:ip_pricing"
    scenario = {"sessions": {"folders": "day"}, "vary": {"design": ["conventional", rule]}}

    clearrun.sweep(scenario, out="swept", workers=0)

    stored = clearrun.open_sweep("swept")
    assert stored.runs["buyer_price"].to_list() == pytest.approx([70, 20])
    assert stored.table("comparison").height == 1
