"""The importer against PyPSA, where that is installed."""

from pathlib import Path

import polars as pl
import pytest

from scenarios.importers.pypsa import components
from scenarios.importers.pypsa.components import COMPONENTS, NO_PART

pypsa = pytest.importorskip("pypsa")
DATA = Path(pypsa.__file__).parent / "data"


def test_the_table_has_every_attribute_with_its_default():
    kinds = {file.stem for file in (DATA / "component_attrs").glob("*.csv")}
    assert kinds - {*COMPONENTS, *NO_PART} == {"networks", "processes"}
    for kind, spec in COMPONENTS.items():
        theirs = pl.read_csv(DATA / "component_attrs" / f"{kind}.csv", infer_schema=False)
        read, idle = spec.carried | spec.refused, set(spec.idle.split())
        assert set(theirs["attribute"]) <= read.keys() | idle and not read.keys() & idle, kind
        for name, type_, default in (
            theirs["attribute", "type", "default"].filter(theirs["attribute"].is_in(list(read))).rows()
        ):
            default = {"": None, "n/a": None, "NaN": None, "True": True, "False": False}.get(default, default)
            is_number = read[name].kind == "number" and default is not None
            assert read[name].default == (float(default) if is_number else default), (kind, name)
            assert name in spec.refused or ("series" in type_) == (name in spec.varying.split()), (kind, name)


@pytest.mark.parametrize("file", ["line_types.csv", "transformer_types.csv"])
def test_the_standard_types_are_pypsas(file):
    ours = pl.read_csv(Path(components.__file__).with_name(file))

    assert ours.rows() == pl.read_csv(DATA / "standard_types" / file)[ours.columns].sort("name").rows()


@pytest.mark.parametrize("seed", [25, 31, 33])
def test_a_random_network_has_pypsas_objective(seed):
    from benchmarks.pypsa_networks import compare

    assert compare(seed).startswith("equal objective")
