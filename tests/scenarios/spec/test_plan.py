import datetime as dt
import json
import pickle
import shutil
from pathlib import Path

import pytest

from clearing.errors import InputError
from clearing.market.write import write_session
from clearing.plugin import load_function
from scenarios.generators import generate
from scenarios.shipped import shipped_scenarios
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario

TINY = {"preset": "artificial", "scale": 0.01, "zone_scale": 0.05}
ORDERS = "id,zone,period,side,quantity,price\nb,NO,1,buy,10,50\ns,NO,1,sell,10,20\n"
GENERATOR = """
from clearrun.clearing.market.build import make_session

def day(seed, demand=10, date=None):
    rows = [("b", "buy", demand, 50), ("s", "sell", 100, seed)]
    orders = [dict(id=i, zone="A", period=1, side=s, quantity=q, price=p) for i, s, q, p in rows]
    return make_session(orders=orders)

def broken(seed):
    return 1 / 0

def nothing(seed):
    pass
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "study.yaml"


def generated(**keys):
    return load_scenario({"sessions": {"generate": TINY}, **keys})


def opened(run):
    with pickle.loads(pickle.dumps(run.pack())).open() as (session, _):
        return session


def test_2017_is_the_papers_333_days_under_both_designs():
    runs = plan(load_scenario("2017"))
    days = list(runs.sessions)
    assert (len(days), days[0], days[-1]) == (333, "2017-02-01", "2017-12-31")
    assert "2017-10-29" not in days
    assert len(runs) == len(list(runs)) == 666


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_loads_by_name_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()  # a folder that holds no session does not hide it
    scenario = load_scenario(name)
    assert scenario.name == name
    assert load_scenario(json.loads(json.dumps(scenario.as_dict()))).content == scenario.content
    assert "synthetic" in shipped_scenarios()[name].read_text().partition("\n")[0].lower()


def test_a_glob_finds_a_session_whatever_its_tables_ending(tmp_path):
    for name in ("a/orders.csv", "b/orders.txt", "c/ordrs.txt"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("zone,period,side,quantity,price\nA,1,sell,1,1\n")
    scenario = load_scenario({"sessions": {"folders": f"{tmp_path}/*"}})
    assert list(plan(scenario).sessions) == ["a", "b"]
    assert scenario.skipped == [tmp_path / "c"]


def test_settings_that_a_design_ignores_do_not_multiply_its_runs():
    vary = {"uplift_config": [4, 1], "design": ["uplift", "conventional"], "exact": [False, True]}
    assert [tuple(run.varied.values()) for run in plan(generated(vary=vary))] == [
        (4, "uplift", None),
        (None, "conventional", False),
        (None, "conventional", True),
        (1, "uplift", None),
    ]


def test_varied_generator_parameters_reach_the_generator():
    runs = plan(generated(vary={"generate.zone_scale": [0.04, 0.1], "generate.period_minutes": [60, 30]}))
    sizes = [(day.zones.height, day.periods) for day in map(opened, runs)]
    assert sizes == [(2, 24), (2, 48), (5, 24), (5, 48)]


def test_whole_numbers_among_fractions_become_fractions():
    assert [type(value) for value in generated(vary={"tso_cap": [1, 0.5]}).varied["tso_cap"]] == [
        float,
        float,
    ]


def test_limit_and_only_choose_sessions_with_all_their_variants():
    scenario = load_scenario("2017")
    assert [run.session for run in plan(scenario, limit=2)] == ["2017-02-01"] * 2 + ["2017-02-02"] * 2
    assert [run.session for run in plan(scenario, only="2017-06-21")] == ["2017-06-21"] * 2
    with pytest.raises(InputError, match=r"no session '2017-6-21'\. Did you mean 2017-06-21"):
        plan(scenario, only="2017-6-21")
    with pytest.raises(InputError, match="1 or more"):
        plan(scenario, limit=0)


def test_seeds_and_dates_name_the_sessions():
    def names(**keys):
        return list(plan(load_scenario({"sessions": {"generate": TINY | keys}})).sessions)

    assert names() == ["seed-1"]
    assert names(seeds=[7, "0..1", 7]) == ["seed-7", "seed-0", "seed-1"]
    assert names(seeds="1..2", dates=dt.date(2025, 1, 1)) == ["2025-01-01-seed-1", "2025-01-01-seed-2"]


def test_a_run_is_the_same_in_any_sweep():
    few, many = (load_scenario({"sessions": {"generate": TINY | {"seeds": s}}}) for s in (3, "1..50"))
    (alone,), (among,) = plan(few), plan(many, only="seed-3")
    assert alone.fingerprint() == among.fingerprint()
    assert opened(among).orders.equals(generate(seed=3, **TINY).orders)


def test_every_run_of_a_sweep_has_its_own_fingerprint():
    scenario = load_scenario(
        {
            "sessions": {"generate": TINY | {"seeds": "1..2"}},
            "vary": {"design": ["uplift", "conventional"], "generate.demand": [1, 1.1], "gap": [None, 1]},
            "cases": {name: {"scale": {"side": name}, "by": 2} for name in ("buy", "sell")},
        }
    )
    assert len({run.fingerprint() for run in plan(scenario)}) == 48


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"setings": {}}, "unknown key setings. Did you mean settings"),
        ({"settings": {"time-limit": 5}}, "unknown key settings.time-limit. Did you mean time_limit"),
        ({"settings": {"uplift_config": 5}}, "uplift_config cannot be 5"),
        ({"settings": {"design": "absent.py:rule"}}, "absent.py does not exist"),
        ({"vary": {"desing": ["uplift"]}}, "Did you mean design"),
        ({"vary": {"scale": [1, 2]}}, "Did you mean generate.scale"),
        ({"vary": {"design": []}}, "at least 1 item"),
        ({"vary": {"gap": [1, 1.0]}}, "repeats a value"),
        ({"vary": {"max_portfolio_blocks": [{"FR": 1}]}}, "cannot share a column"),
        ({"vary": {"generate.scael": [1]}}, "Did you mean scale"),
        ({"vary": {"generate.scale": [1, 1000]}}, "less than or equal to 100"),
        ({"vary": {"generate.seed": [1, 2]}}, "with seeds"),
        ({"vary": {"generate.preset": ["artifical"]}}, "Did you mean artificial"),
        ({"cases": {"base": {"remove": {}}}}, "a case is called base"),
        (
            {"cases": {"a": [{"scale": {"zones": "FR"}, "by": 2}]}},
            r"cases.a\[1\].scale.zones. Did you mean zone",
        ),
        ({"cases": {"a": [{"line": "L", "capacty": 2}]}}, "Did you mean capacity"),
        ({"cases": {"a": [{"scale": {}}]}}, r"cases.a\[1\].by is missing"),
        ({"cases": {"a": [{"scale": {}, "by": -1}]}}, "factor of 0 or more"),
        ({"cases": {"a": [{"scale": {}, "by": True}]}}, "Give a number"),
        (
            {"cases": {"a": [{"scale": {}, "by": 2, "period": 3}]}},
            r"unknown key cases.a\[1\].period. Use one of: scale, optional, by",
        ),
        ({"cases": {"a": [{"remove": {"zone": None}}]}}, "Give zone a value"),
        ({"cases": {"a": [{"remove": {}, "add": "."}]}}, "exactly one of"),
        ({"cases": {"a": [{"remvoe": {}}]}}, "Did you mean remove"),
        ({"cases": {"a": [{"line": "L"}]}}, "Say what changes"),
        ({"cases": {"a": [{"line": "L", "by": 2, "capacity": 5}]}}, "in one way"),
        ({"cases": {"a": [{"add": "absent"}]}}, "absent does not exist"),
        ({"sessions": {}}, "either `folders` or `generate`"),
        ({"sessions": {"folder": "x"}}, "Did you mean folders"),
        ({"sessions": {"folders": "absent/*"}}, "no session matches"),
        ({"sessions": {"generate": {}}}, "names no preset"),
        ({"sessions": {"generate": TINY | {"seeds": "9..1"}}}, "rising span"),
        ({"sessions": {"generate": TINY | {"seeds": "1..99999999999"}}}, "at most 1,000,000"),
        ({"sessions": {"generate": TINY | {"exlude": "2017-01-01"}}}, "Did you mean exclude"),
        ({"sessions": {"generate": TINY | {"from": "2017-01-01"}}}, "both `from` and `to`"),
        ({"sessions": {"generate": TINY | {"from": "2017-01-02", "to": "2017-01-01"}}}, "not after"),
        ({"sessions": {"generate": TINY | {"dates": 20170101}}}, "YYYY-MM-DD"),
        ({"sessions": {"generate": TINY | {"dates": "2017-01-01", "exclude": "2017-01-01"}}}, "one day"),
        ({"sessions": {"generate": {"preset": "europe-2017", "dates": "2018-01-01"}}}, "a date in 2017"),
    ],
)
def test_a_mistake_is_refused_with_a_cure(keys, message):
    with pytest.raises(InputError, match=message):
        generated(**keys)


@pytest.mark.parametrize(
    "text", ["", "just words", "- a\n- list", "sessions: [", "sessions: {folders: 1}\n1: 2"]
)
def test_a_file_that_is_no_scenario_is_named(text, tmp_path):
    with pytest.raises(InputError, match=r"study\.yaml"):
        load_scenario(write(tmp_path, {"study.yaml": text}))


def test_too_many_runs_are_refused_before_any_is_made():
    seeds = {"generate": TINY | {"seeds": "1..2000"}}
    with pytest.raises(InputError, match="2,000,000 runs, and a sweep may have 1,000,000"):
        plan(generated(sessions=seeds, vary={"gap": list(range(1000))}))
    with pytest.raises(InputError, match="combinations"):
        plan(generated(vary={key: list(range(1, 1000)) for key in ("gap", "time_limit", "max_block_mw")}))


def test_folders_are_found_beside_the_scenario_whatever_their_names(tmp_path):
    home = tmp_path / "a [b]"
    books = {f"books/{name}/orders.csv": ORDERS for name in ("007", "x[1]", "april")}
    file = write(
        home, {**books, "books/notes.txt": "", "study.yaml": "sessions: {folders: [books/a*, books/*]}"}
    )
    assert list(plan(load_scenario(file)).sessions) == ["april", "007", "x[1]"]
    assert list(plan(load_scenario(home / "books")).sessions) == ["007", "april", "x[1]"]
    assert list(plan(load_scenario(home / "books/x[1]")).sessions) == ["x[1]"]


def test_a_folder_and_a_workbook_of_one_name_are_refused(tmp_path):
    with pytest.raises(InputError, match="would both be called 'day'"):
        load_scenario(write(tmp_path, {"day/orders.csv": ORDERS, "day.xlsx": ""}).parent)


def test_a_packed_runs_faults_name_the_users_file(tmp_path):
    write(tmp_path, {"day/orders.csv": ORDERS.replace("50", "dear")})
    (run,) = plan(load_scenario(tmp_path))
    with pytest.raises(InputError) as raised:
        opened(run)
    assert str(raised.value).startswith(f"{tmp_path / 'day/orders.csv'}, row 2, column price")


def test_a_stored_session_survives_packing(tmp_path):
    session = generate(**TINY)
    write_session(session, tmp_path / "day", "parquet")
    (run,) = plan(load_scenario(tmp_path))
    assert opened(run).blocks.equals(session.blocks)


OWN_FILES = {
    "study.yaml": """
sessions: {generate: {preset: "own/gen.py:day", seeds: 7, demand: 30}}
settings: {design: "own/rule.py:rule"}
cases: {more: {add: extra}}
""",
    "own/gen.py": GENERATOR,
    "own/rule.py": "def rule():\n    return 'mine'\n",
    "extra/orders.csv": "id,zone,period,side,quantity,price\nnew,A,1,sell,5,1\n",
}


def test_a_packed_run_needs_none_of_the_users_files(tmp_path):
    _, run = plan(load_scenario(write(tmp_path / "study", OWN_FILES)))
    assert {file.name for file in run.input_files()} == {"gen.py", "rule.py", "orders.csv"}
    assert run.settings.design == "own/rule.py:rule"
    packed = run.pack()
    shutil.rmtree(tmp_path / "study")
    with packed.open() as (session, settings):
        assert session.orders.select("quantity", "price").rows() == [(30, 50), (100, 7), (5, 1)]
        assert session.synthetic
        assert load_function(settings.design)() == "mine"
    assert not Path(settings.design.rpartition(":")[0]).exists()


@pytest.mark.parametrize("edited", ["own/gen.py", "own/rule.py", "extra/orders.csv"])
def test_a_fingerprint_follows_the_content_of_files_not_their_place(edited, tmp_path):
    here, there = (list(plan(load_scenario(write(tmp_path / name, OWN_FILES))))[1] for name in "ab")
    assert here.fingerprint() == there.fingerprint()
    write(tmp_path / "b", {edited: OWN_FILES[edited] + "\n"})
    assert here.fingerprint() != there.fingerprint()


@pytest.mark.parametrize(
    ("function", "parameters", "message"),
    [
        ("broken", {}, r"gen.py, line \d+: ZeroDivisionError"),
        ("nothing", {}, "returned NoneType, not a session"),
        ("day", {"demnd": 1}, "Did you mean demand"),
        ("nothing", {"date": "2017-01-01"}, r"Define it as nothing\(seed, date\)"),
    ],
)
def test_a_fault_in_a_users_generator_is_explained(function, parameters, message, tmp_path):
    write(tmp_path, {"gen.py": GENERATOR})
    with pytest.raises(InputError, match=message):
        generate(f"{tmp_path / 'gen.py'}:{function}", **parameters)
