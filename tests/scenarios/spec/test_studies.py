"""Response curves, combined cases, versions and groups, and scenario files as people write them."""

import pytest

from clearrun import InputError, sweep
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.scenarios.spec.test_plan import ORDERS, TINY, generated, write

pytestmark = pytest.mark.usefixtures("no_report")


def test_a_list_or_a_range_gives_a_case_for_each_value():
    scenario = generated(
        cases={
            "sun": [{"solar": zone, "mw": "0..0.3 step 0.1"} for zone in ("DE", "FR")],
            "cell": {"store": "DE", "mw": [5, "10"]},
            "both": ["sun", "cell", {"line": "DE-FR", "capacity": 0}],
        }
    )
    assert list(scenario.cases)[:8] == [
        *("base", "sun=0", "sun=0.1", "sun=0.2", "sun=0.3", "cell=5", "cell=10"),
        "both (sun=0, cell=5)",
    ]
    assert len(scenario.cases) == 1 + 4 + 2 + 8
    *assets, line = scenario.cases["both (sun=0.2, cell=10)"]
    assert ([asset.mw for asset in assets], line.capacity) == ([0.2, 0.2, 10], 0)
    point = {"curve": "both (cell=10)", "parameter": "solar mw", "value": 0.2}
    assert scenario.curves["both (sun=0.2, cell=10)"] == point
    assert load_scenario(scenario.as_dict()).cases == scenario.cases


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"a": ["b"], "b": ["a"]}, "includes itself"),
        ({"cold": {"remove": {}}, "b": ["colt"]}, "Did you mean cold"),
        ({"a": {"store": "DE", "mw": "0..10000"}}, "such as 0..10000 step 2000"),
        ({"a": {"store": "DE", "mw": [1, 1.0]}}, "each value of a list once"),
        ({"a": {"store": "DE", "mw": [1, -1]}}, r"cases.a\[1\].mw cannot be '-1'"),
        ({"a": {"store": "DE", "mw": [1, 2], "hours": [1, 2]}}, "Combine cases"),
        ({"a": [{"store": "DE", "mw": [1, 2]}, {"store": "FR", "mw": [1, 2, 3]}]}, "differ in length"),
        (
            {"a": {"store": "DE", "mw": "1..99"}, "b": {"solar": "DE", "mw": "1..99"}, "c": ["a", "b"]},
            "1,000",
        ),
        ({"a": {"store": "DE", "mw": [1, 2]}, "a=1": {"remove": {}}}, "two cases would be called 'a=1'"),
        ({"a": {"call": "absent.py:f"}}, "absent.py does not exist"),
    ],
)
def test_a_mistake_in_how_cases_combine_is_refused(cases, message):
    with pytest.raises(InputError, match=message):
        generated(cases=cases)


def welfare(tmp_path, files, *labels):
    runs = sweep(write(tmp_path, files), out=tmp_path / "out", workers=0).runs
    return runs.select(*labels, "welfare").rows()


def test_a_quoted_number_is_a_number_and_a_numeric_name_keeps_its_digits(tmp_path):
    files = {
        "1.10/orders.csv": "id,zone,period,side,quantity,price\n"
        "b,A,1,buy,10,50\n1.1,A,1,sell,12,30\n1.10,A,1,sell,12,20\n",
        "study.yaml": """
sessions: {folders: 1.10}
settings: {time_limit: "60"}
vary: {uplift_config: ["4"]}
cases:
  1.1: {scale: {side: buy, period: "1"}, by: "1.2"}
  1.10: {remove: {id: 1.10}}
""",
    }
    assert welfare(tmp_path, files, "session", "case", "uplift_config") == [
        ("1.10", "base", 4, 300),
        ("1.10", "1.1", 4, 360),
        ("1.10", "1.10", 4, 200),
    ]


def test_a_users_function_gets_numbers_as_numbers_and_quoted_text_as_text(tmp_path):
    code = """
import clearrun
def more(session, factor, label):
    assert label == "7"
    return clearrun.what_if(session, {"scale": {}, "by": factor * 1.0})
"""
    study = "sessions: {folders: day}\ncases: {more: {call: 'own.py:more', factor: [2, 3], label: '7'}}"
    files = {"day/orders.csv": ORDERS, "own.py": code, "study.yaml": study}
    assert welfare(tmp_path, files, "case") == [("base", 300), ("more=2", 600), ("more=3", 900)]


def test_two_markets_days_of_one_date_get_names_and_groups_of_their_own(tmp_path):
    files = {
        "north/2025-04-01/orders.csv": ORDERS,
        "south/2025-04-01/orders.csv": ORDERS.replace("50", "60"),
        "south/2025-04-02/orders.csv": ORDERS,
        "west/day/orders.csv": ORDERS,
        "study.yaml": "sessions: {folders: [north, south, west]}\ngroups: {N: north-*, S: south}",
    }
    assert welfare(tmp_path, files, "session", "group") == [
        ("north-2025-04-01", "N", 300),
        ("south-2025-04-01", "S", 400),
        ("2025-04-02", "S", 300),
        ("day", "other", 300),
    ]


@pytest.mark.parametrize("given", ["days", "study.yaml"])
def test_a_folder_that_was_meant_as_a_day_is_named(given, tmp_path):
    files = {"days/monday/orders.csv": ORDERS, "days/tuesday/order.csv": ORDERS, "days/notes/read.md": ""}
    write(tmp_path, files | {"study.yaml": "sessions: {folders: days/*}"})
    (warning,) = sweep(tmp_path / given, out=tmp_path / "out", workers=0).manifest.warnings
    assert "tuesday was left out" in warning


VERSIONS = {
    "dear/mon/orders.csv": ORDERS,
    "cheap/mon/orders.csv": ORDERS.replace("20", "5"),
    "study.yaml": "sessions: {versions: {dear: dear, cheap: cheap/*}}\ncases: {double: {scale: {}, by: 2}}",
}


def test_versions_of_the_same_days_are_compared_like_cases(tmp_path):
    pairs = sweep(write(tmp_path, VERSIONS), out=tmp_path / "out", workers=0).table("comparison")
    assert set(pairs.select("case", "version", "compared", "welfare_difference").rows()) == {
        ("base", "cheap", "version", 150),
        ("double", "cheap", "version", 300),
        ("double", "dear", "case", 150),  # the surplus on the added demand stands apart
        ("double", "cheap", "case", 225),
    }


def test_versions_must_hold_the_same_days(tmp_path):
    with pytest.raises(InputError, match="version dear has no session 'tue', and cheap has"):
        load_scenario(write(tmp_path, VERSIONS | {"cheap/tue/orders.csv": ORDERS}))


@pytest.mark.parametrize("last", ["2107-12-31", "9017-12-31"])
def test_a_mistyped_year_is_refused(last):
    with pytest.raises(InputError, match="Check the years"):
        generated(sessions={"generate": TINY | {"from": "2017-01-01", "to": last}})


def test_a_million_seeds_are_never_written_out():
    scenario = generated(sessions={"generate": TINY | {"seeds": "1..1000000"}})
    assert scenario.as_dict()["sessions"]["generate"]["seeds"] == ["1..1000000"]
    assert list(plan(scenario, limit=1).sessions) == ["seed-1"]


def test_a_small_scale_comes_with_a_warning_about_blocks():
    def warnings(**scales):
        return load_scenario({"sessions": {"generate": {"preset": "europe-2017", **scales}}}).warnings

    assert "Paradoxical" in warnings(scale=0.1)[0]
    assert warnings() == warnings(order_scale=0.1) == warnings(scale=0.5, block_scale=2) == []
