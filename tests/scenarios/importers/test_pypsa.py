"""`files/pypsa` is a made-up network that PyPSA 1.4 solved and exported, with its marginal prices."""

import shutil
import sys
from types import SimpleNamespace

import pytest

import clearrun
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import FILES, run_import, sessions_from

SMALL = {
    "buses": "name\nA\n",
    "snapshots": ",snapshot\n0,0\n1,1\n",
    "loads": "name,bus\ntown,A\n",
    "loads-p_set": ",town\n0,60\n1,140\n",
    "generators": "name,bus,p_nom,marginal_cost\nbase,A,100,10\npeak,A,inf,50\n",
}


def small(tmp_path, *options, **files):
    folder = folder_of(tmp_path / "in", **SMALL | files)
    (session,) = sessions_from(tmp_path, "pypsa", folder, *options).values()
    return session


def assert_prices_are_pypsas(sessions):
    assert list(sessions) == ["2030-01-07", "2030-01-08"]
    for session in sessions.values():
        result = clearrun.clear(session)
        both = session.reference_prices.join(result.prices, on=["zone", "period"])
        assert result.good and both.height == 5 * 4
        assert both["mcp"].to_list() == pytest.approx(both["price"].to_list(), abs=1e-4)


def test_prices_on_a_meshed_network_are_pypsas_own(tmp_path):
    assert_prices_are_pypsas(sessions_from(tmp_path, "pypsa", FILES / "pypsa"))


@pytest.mark.filterwarnings("ignore")
def test_netcdf_gives_the_prices_that_pypsa_finds_now(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(FILES / "pypsa")
        network.loads_t.p_set *= 1.03
        network.optimize(solver_name="highs", threads=1)
        network.export_to_netcdf(tmp_path / "network.nc")

    assert_prices_are_pypsas(sessions_from(tmp_path, "pypsa", tmp_path / "network.nc"))


@pytest.mark.parametrize(
    ("installed", "words"), [(None, "not installed"), (SimpleNamespace(__version__="0.34.1"), "0.34.1")]
)
def test_netcdf_without_a_pypsa_that_reads_it_says_what_to_do(tmp_path, monkeypatch, installed, words):
    monkeypatch.setitem(sys.modules, "pypsa", installed)

    run = run_import("pypsa", folder_of(tmp_path, **{"network.nc": ""}), "--out", tmp_path / "out")

    assert run.exit_code == 2 and "export_to_csv_folder" in run.stderr and words in run.stderr


def test_a_committable_generator_is_a_scalable_unit(tmp_path):
    header = "name,bus,p_nom,marginal_cost,committable,p_min_pu,start_up_cost,stand_by_cost,up_time_before"
    session = small(tmp_path, generators=f"{header},ramp_limit_up\ncoal,A,200,10,True,0.25,900,50,0,0.5\n")

    assert session.units["kind", "fixed_term", "ramp_up"].rows() == [("scalable", 1000, 100)]
    assert session.orders.filter(unit="coal")["quantity", "minimum"].rows() == [(200, 50)] * 2


def test_signs_and_quadratic_costs_are_kept(tmp_path):
    rows = "curved,A,100,10,0.1,1\nshed,A,1e6,0.1,0,0.001\nboiler,A,20,-25,0,-1\n"
    session = small(tmp_path, generators=f"name,bus,p_nom,marginal_cost,marginal_cost_quadratic,sign\n{rows}")

    assert clearrun.clear(session).prices["mcp"].to_list() == pytest.approx([25, 100])


def test_what_has_no_place_is_refused_until_it_is_dropped_and_then_the_result_says_so(tmp_path):
    files = {
        "stores": "name,bus,e_nom,standing_loss\ntank,A,30,0.01\n",
        "global_constraints": "name,constant\nco2,1\n",
        "processes": "name\nkiln\n",
    }
    run = run_import("pypsa", folder_of(tmp_path / "bad", **SMALL | files), "--out", tmp_path / "none")
    assert run.exit_code == 2
    assert all(f"--drop {name}" in run.stderr for name in ("stores.standing_loss", "processes"))

    session = small(tmp_path, "--drop", "standing_loss,processes", "--drop", "global_constraints", **files)

    result = clearrun.clear(session)
    assert result.storage["charged"].to_list() == pytest.approx([30, 0])
    assert "global_constraints, processes, stores.standing_loss" in " ".join(result.summary.warnings)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("generators.csv", "coal,north", "coal,nrth", "row 3, column bus"),
        ("loads-p_set.csv", ",town", ",twon", "no component has this name"),
        ("snapshots.csv", "2030-01-07 12", "2030-01-07 13", "does not come"),
        ("lines.csv", "south,10.0", "south,0", "no reactance: n-s"),
        ("loads-p_set.csv", "1,520.0", "1,", "row 3, column south"),
        ("loads-p_set.csv", "1,520.0", "9,520.0", "no row for the snapshot '2030-01-07 06:00:00'"),
        ("snapshots.csv", "06:00:00,6", "06:00:00,9", "row 3, column objective"),
    ],
)
def test_a_bad_network_is_named(tmp_path, file, old, new, words):
    folder = shutil.copytree(FILES / "pypsa", tmp_path / "in")
    (folder / file).write_text((folder / file).read_text().replace(old, new))

    run = run_import("pypsa", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr


def loads(*megawatts):
    rows = list(enumerate(megawatts))
    return {
        "snapshots": ",snapshot\n" + "".join(f"{n},2030-01-07 {n:02}:00\n" for n, _ in rows),
        "loads-p_set": ",town\n" + "".join(f"{n},{mw}\n" for n, mw in rows),
    }


def base(**attributes):
    """100 MW at 10 EUR/MWh with these attributes, beside any amount at 50."""
    own = {"p_nom": 100, "marginal_cost": 10} | attributes
    rows = ["name,bus," + ",".join(own), "base,A," + ",".join(map(str, own.values())), "peak,A,inf,50"]
    return {"generators": "\n".join(rows) + "," * (len(own) - 2) + "\n"}


def unit(**attributes):
    return base(committable=True, p_min_pu=0.3, **attributes)


def dam(**attributes):
    own = {"name": "dam", "bus": "A", "p_nom": 60} | attributes
    return {"storage_units": f"{','.join(own)}\n{','.join(map(str, own.values()))}\n"}


SOLVED = {"network": "name,_objective\nsolved,1\n"}
MIDNIGHT = {"snapshots": ",snapshot\n0,2030-01-07 23:00\n1,2030-01-08 00:00\n"}
AFAR = {
    "buses": "name,v_nom\nA,100\nB,100\n",
    "generators": SMALL["generators"].replace("base,A,100", "base,B,500"),
}
YEAR = {"snapshots": ",period,timestep\n0,2030,2030-01-07 00:00\n1,2030,2030-01-07 01:00\n"}
PIECES = "name,base,base\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,0.5,20\n2,1,{}\n"
CABLE = {"links": "name,bus0,bus1,p_nom,p_nom_extendable\ncable,B,A,100,True\n"}
TYPED = "name,bus0,bus1,s_nom,type,length,num_parallel,x\nold,B,A,40,,,,24.6\nnew,B,A,500,{},100,2,\n"
SHIFTER = "name,bus0,bus1,x,s_nom,phase_shift\nshifter,B,A,0.5,500,1\n"

# The files, the prices at A, and the objective where welfare shows it.
CASES = {
    "a size that was not built": (AFAR | CABLE | SOLVED, [50, 50], 10_000),
    "a size that is not yet optimised": (AFAR | CABLE, [10, 50], 3600),
    "built later": (YEAR | base(build_year=2035), [50, 50], 10_000),
    "just retired": (YEAR | base(build_year=2000, lifetime=30), [50, 50], 10_000),
    "a build year with no investment period": (base(build_year=2035), [10, 50], 3600),
    "an angle limit": (
        AFAR | {"lines": "name,bus0,bus1,x,s_nom,v_ang_max\nL,B,A,10,500,5\n"},
        [10, 50],
        4109.34,
    ),
    "a standard type": (AFAR | {"lines": TYPED.format("Al/St 240/40 4-bundle 380.0")}, [10, 50], 2800),
    "a type of one's own": (
        AFAR | {"lines": TYPED.format("mine"), "line_types": "name,x_per_length\nmine,0.492\n"},
        [10, 50],
        4400,
    ),
    "a phase shift": (
        AFAR | {"lines": "name,bus0,bus1,x,s_nom\nL,B,A,10,50\n", "transformers": SHIFTER},
        [10, 50],
        4298.13,
    ),
    "no reactance outside a loop": (AFAR | {"lines": "name,bus0,bus1,s_nom\nL,B,A,100\n"}, [10, 50], 3600),
    "ramps that vary": (
        loads(20, 60, 90) | {"generators-ramp_limit_up": ",base\n0,0.1\n1,0.5\n2,0.2\n"},
        [10, -30, 50],
        2100,
    ),
    "a blank among ramps": (
        loads(20, 60, 95, 20, 25) | {"generators-ramp_limit_up": ",base\n0,\n1,0.1\n2,\n3,0.1\n4,0.1\n"},
        [-30, 50, 10, 10, 10],
        3400,
    ),
    "a ramp from p_init": (base(ramp_limit_up=0.2, p_init=10), [50, 50], 6800),
    "a ramp across midnight": (MIDNIGHT | base(ramp_limit_up=0.1), [-30, 50], None),
    "already on": (unit(start_up_cost=9000), [10, 50], 3600),
    "a series of start costs": (
        unit(up_time_before=0) | {"generators-start_up_cost": ",base\n0,9000\n1,1000\n"},
        [50, 50],
        7000,
    ),
    "a stop and a start": (loads(60, 10, 60) | unit(start_up_cost=100, shut_down_cost=7), [10, 50, 10], 1807),
    "a least time off": (loads(80, 10, 60) | unit(min_down_time=2), [10, 50, 50], 4300),
    "kept on at a loss": (loads(30.5, 30.5) | unit(min_up_time=2, stand_by_cost=5000), [10, 50], None),
    "PyPSA's own commitment": (SOLVED | unit() | {"generators-status": ",base\n0,0\n1,1\n"}, [50, 50], 6000),
    "pieces": (loads(30, 80) | {"generators-marginal_cost-pw": PIECES.format(35)}, [20, 35], 2650),
    "a size in kW": (loads(25_000) | base(p_nom=1e11, sign=0.001, marginal_cost=0.02), [20], 500_000),
    "a set output": ({"generators-p_set": ",base\n0,20\n1,\n"}, [50, 50], None),
    "a full store": ({"stores": "name,bus,e_nom,e_initial\ntank,A,60,60\n"}, [10, 10], 1400),
    "a store with some left": ({"stores": "name,bus,e_nom,e_initial\ntank,A,900,900\n"}, [0, 0], 0),
    "an emptied store": (SOLVED | {"stores": "name,bus,e_nom,e_initial\ntank,A,60,60\n"}, [10, 10], 1400),
    "a cycle": (loads(120, 50) | dam(cyclic_state_of_charge=True, efficiency_store=0.8), [12.5, 10], 1750),
    "an endless cycle": (
        loads(140, 50) | {"stores": "name,bus,e_nom,e_cyclic\ntank,A,inf,True\n"},
        [10, 10],
        1900,
    ),
    "a store across midnight": (MIDNIGHT | dam(p_nom=30), [10, 50], 2400),
    "inflow and spill": (
        loads(120, 50, 50)
        | dam(p_min_pu=0, marginal_cost=2)
        | {"storage_units-inflow": ",dam\n0,0\n1,150\n2,0\n"},
        [50, 2, 2],
        2200,
    ),
    "weightings": (
        {"snapshots": ",snapshot,objective,stores\n0,2030-01-07 00:00,1,2\n1,2030-01-07 01:00,1,2\n"} | dam(),
        [10, 50],
        2400,
    ),
    "a series out of order": (
        loads(0, 0)
        | {"loads-p_set": "time,town\n2030-01-07T01:00Z,140\n2030-01-06 23:00,1\n2030-01-07 00:00,60\n"},
        [10, 50],
        3600,
    ),
    "a name that a load's order has": (
        {"generators": SMALL["generators"].replace("peak", "town load")},
        [10, 50],
        3600,
    ),
}


@pytest.mark.parametrize(("files", "prices", "objective"), CASES.values(), ids=CASES)
def test_prices_and_objective(tmp_path, files, prices, objective):
    sessions = sessions_from(tmp_path, "pypsa", folder_of(tmp_path / "in", **SMALL | files)).values()
    results = [clearrun.clear(session, design="ip") for session in sessions]

    found = [price for result in results for price in result.prices.filter(zone="A")["mcp"]]
    assert all(result.good for result in results)
    assert found == pytest.approx(prices, abs=1e-4)
    if objective is not None:
        bid = sum(s.orders.filter(technology="load")["quantity"].sum() * s.price_max for s in sessions)
        assert bid - sum(result.summary.welfare for result in results) == pytest.approx(objective, abs=0.01)


HEAT = {"buses": "name,carrier\nA,AC\nhomes,heat\n"}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (HEAT | {"links": "name,bus0,bus1,efficiency\npump,A,homes,3\n"}, "'homes' is not electricity"),
        (HEAT | {"links": "name,bus0,bus1,bus2\nchp,A,homes,A\n"}, "the bus2 of chp"),
        (HEAT | {"links": "name,bus0,bus1,p_min_pu,efficiency\npipe,A,homes,-1,0.9\n"}, "flow backward"),
        (dam(marginal_cost=-2), "'dam' has a negative cost"),
        (dam() | {"storage_units-state_of_charge_set": ",dam\n0,\n1,5\n"}, "state_of_charge_set of dam"),
        (base(e_sum_max=5), "the e_sum_max of base"),
        (base(mood=5) | {"network": "name,pypsa_version\nnew,1.10.0\n"}, "--drop generators.mood"),
        ({"generators-marginal_cost-pw": PIECES.format(15)}, "'base' has a piecewise cost"),
        ({"global_constraints": "name,constant\nco2,1\n"}, "--drop global_constraints"),
        ({"scenarios": "scenario,weight\nmild,1\n"}, "several scenarios"),
        (AFAR | {"lines": TYPED.format("rope")}, "row 3, column type"),
    ],
)
def test_what_would_give_other_prices_is_refused_by_name(tmp_path, files, words):
    run = run_import("pypsa", folder_of(tmp_path / "in", **SMALL | files), "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr


def test_other_carriers_and_columns_of_ones_own_are_named(tmp_path):
    notes = " ".join(small(tmp_path, **HEAT | base(owner="me", e_sum_max="inf")).notes)

    assert "not electricity, though each is a zone: homes" in notes and "generators.owner" in notes
