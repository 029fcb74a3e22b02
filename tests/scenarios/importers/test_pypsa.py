"""`files/pypsa` is a made-up network that PyPSA 1.4 solved and exported, with its marginal prices."""

import shutil
import sys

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


def small(tmp_path, **files):
    (session,) = sessions_from(tmp_path, "pypsa", folder_of(tmp_path / "in", **SMALL | files)).values()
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


def test_netcdf_without_pypsa_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)

    run = run_import("pypsa", folder_of(tmp_path, **{"network.nc": ""}), "--out", tmp_path / "out")

    assert run.exit_code == 2 and "export_to_csv_folder" in run.stderr


def test_a_committable_generator_is_a_scalable_unit(tmp_path):
    header = "name,bus,p_nom,marginal_cost,committable,p_min_pu,start_up_cost,stand_by_cost"
    session = small(
        tmp_path, generators=f"{header},ramp_limit_up,min_up_time\ncoal,A,200,10,True,0.25,900,50,0.5,4\n"
    )

    assert session.units["kind", "fixed_term", "ramp_up"].rows() == [("scalable", 1000, 100)]
    assert session.orders.filter(unit="coal")["quantity", "minimum"].rows() == [(200, 50)] * 2
    assert "Dropped these attributes of generators: min_up_time." in session.notes


def test_signs_and_quadratic_costs_are_kept(tmp_path):
    rows = "curved,A,100,10,0.1,1\nshed,A,1e6,0.1,0,0.001\nboiler,A,20,-25,0,-1\n"
    session = small(tmp_path, generators=f"name,bus,p_nom,marginal_cost,marginal_cost_quadratic,sign\n{rows}")

    assert clearrun.clear(session).prices["mcp"].to_list() == pytest.approx([25, 100])


def test_a_store_shifts_energy_and_what_is_dropped_is_named(tmp_path):
    session = small(
        tmp_path,
        buses="name\nA\nB\n",
        stores="name,bus,e_nom,standing_loss\ntank,A,30,0.01\n",
        links="name,bus0,bus1,p_nom,efficiency\nheat pump,A,B,5,3\n",
        global_constraints="name,constant\nco2,1\n",
    )

    assert clearrun.clear(session).storage["charged"].to_list() == pytest.approx([30, 0])
    assert all(
        name in " ".join(session.notes) for name in ("standing_loss", "heat pump", "global_constraints")
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("generators.csv", "coal,north", "coal,nrth", "row 3, column bus"),
        ("loads-p_set.csv", ",town", ",twon", "no component has this name"),
        ("snapshots.csv", "2030-01-07 12", "2030-01-07 13", "does not come"),
        ("lines.csv", "south,10.0", "south,0", "no reactance: n-s"),
    ],
)
def test_a_bad_network_is_named(tmp_path, file, old, new, words):
    folder = shutil.copytree(FILES / "pypsa", tmp_path / "in")
    (folder / file).write_text((folder / file).read_text().replace(old, new))

    run = run_import("pypsa", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr
