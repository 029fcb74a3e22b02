import pytest
from typer.testing import CliRunner

from clearing.market.read import read_session
from runner.cli import app
from scenarios.generators import generate
from scenarios.generators.presets import PRESETS
from scenarios.spec.scenario import load_scenario


@pytest.fixture
def clearrun(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, line.split())


def test_generate_writes_the_session_that_a_sweep_would_make(clearrun):
    done = clearrun("generate artificial --seed 3 --date 2017-10-29 --scale 0.02 --set units=0 --out day")
    assert done.exit_code == 0, done.output
    assert "synthetic" in done.stderr
    written, made = read_session("day"), generate("artificial", 3, "2017-10-29", scale=0.02, units=0)
    assert written.synthetic
    assert written.periods == 25
    for name in ("orders", "blocks", "branches", "lines"):
        assert getattr(written, name).equals(getattr(made, name))


def test_generate_replaces_only_a_generated_session(clearrun, tmp_path):
    line = "generate artificial --scale 0.01 --out day"
    assert [clearrun(line).exit_code for _ in range(2)] == [0, 0]
    (tmp_path / "day/session.yaml").unlink()
    (tmp_path / "day/orders.csv").write_text("mine")
    assert clearrun(line).exit_code == 2
    assert (tmp_path / "day/orders.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "options", ["--set blocks", "--set seed=1", "--scale 1 --set scale=2", "--scale nan", "--date 1"]
)
def test_generate_refuses_bad_options_and_writes_nothing(options, clearrun, tmp_path):
    assert clearrun(f"generate artificial --out day {options}").exit_code == 2
    assert not (tmp_path / "day").exists()


def test_the_help_names_every_preset(clearrun):
    text = "".join(clearrun("generate --help").output.split())
    assert [name for name in PRESETS if name not in text] == []


def test_init_lists_and_copies_but_never_overwrites(clearrun, tmp_path):
    assert all(name in clearrun("init").stdout for name in ("2017", "artificial", "quickstart", "stress"))
    assert clearrun("init quickstart").exit_code == 0
    copy = tmp_path / "quickstart.yaml"
    assert copy.read_text().startswith("# ")
    assert load_scenario(copy).content == load_scenario("quickstart").content
    copy.write_text("mine")
    assert clearrun("init quickstart").exit_code == 2
    assert copy.read_text() == "mine"
    assert "Did you mean stress" in clearrun("init stres").stderr
