"""PyPSA's components: the attributes that are used, with PyPSA's defaults, and words for the others."""

import re
from collections.abc import Collection

from ....clearing.tabular.columns import TEXT, Column

UNLIMITED = 1e7  # MW or MWh, in place of anything larger

_LABEL, _VALUE, _FLAG = Column("name"), Column("number"), Column("flag", default=False)


def _numbers(**defaults: float) -> dict[str, Column]:
    return {name: Column("number", default=float(value)) for name, value in defaults.items()}


def _sized(size: str) -> dict[str, Column]:
    return {
        size: Column("number", default=0.0, signed=False),
        f"{size}_opt": _VALUE,
        f"{size}_extendable": _FLAG,
    }


_NAMED = {"name": TEXT, "carrier": _LABEL, "active": Column("flag", default=True)}
_AT_BUS, _BRANCH = {**_NAMED, "bus": TEXT}, {**_NAMED, "bus0": TEXT, "bus1": TEXT}
_PASSIVE = {
    **_BRANCH,
    **_sized("s_nom"),
    "type": _LABEL,
    **_numbers(x=0, r=0, x_pu_eff=0, r_pu_eff=0, s_max_pu=1),
}

COMPONENTS: dict[str, dict[str, Column]] = {
    "buses": {
        "name": TEXT,
        "carrier": Column("name", default="AC"),
        "marginal_price": _VALUE,
        **_numbers(v_nom=1),
    },
    "generators": {
        **_AT_BUS,
        **_sized("p_nom"),
        **_numbers(p_min_pu=0, p_max_pu=1, sign=1, marginal_cost=0, marginal_cost_quadratic=0),
        **_numbers(start_up_cost=0, stand_by_cost=0),
        "committable": _FLAG,
        "ramp_limit_up": _VALUE,
        "ramp_limit_down": _VALUE,
    },
    "loads": {**_AT_BUS, **_numbers(p_set=0, sign=-1)},
    "storage_units": {
        **_AT_BUS,
        **_sized("p_nom"),
        **_numbers(p_min_pu=-1, p_max_pu=1, max_hours=1, efficiency_store=1, efficiency_dispatch=1),
        **_numbers(marginal_cost=0, state_of_charge_initial=0, inflow=0, spill=0),
        "cyclic_state_of_charge": _FLAG,
        "state_of_charge": _VALUE,
    },
    "stores": {**_AT_BUS, **_sized("e_nom"), **_numbers(e_initial=0), "e_cyclic": _FLAG, "e": _VALUE},
    "links": {
        **_BRANCH,
        **_sized("p_nom"),
        **_numbers(p_min_pu=0, p_max_pu=1, efficiency=1, marginal_cost=0),
        "bus2": _LABEL,
    },
    "lines": _PASSIVE,
    "transformers": {**_PASSIVE, **_numbers(tap_ratio=1)},
}

# Results, descriptions, and what only planning or an AC power flow reads.
_NO_PART_IN_DISPATCH = re.compile(
    r"[pq]\d?|p_dispatch|p_store|q_set|v_\w+|mu_\w+|status|start_up|shut_down|control|generator|sub_network|"
    r"[xy]|unit|type|country|location|length|num_parallel|terrain_factor|efficiency|weight|model|[rgb](_pu)?|x_pu|"
    r"[pse]_nom_(min|max|mod)|capital_cost|overnight_cost|discount_rate|fom_cost|build_year|lifetime|\0.*"
)
_DESCRIPTIONS = (
    "network",
    "snapshots",
    "carriers",
    "sub_networks",
    "shapes",
    "line_types",
    "transformer_types",
)


def dropped(unused: dict[str, list[str]], files: Collection[str]) -> list[str]:
    """Notes on the attributes and kinds of component that the network has, and no session can hold."""
    notes = []
    for kind, attributes in unused.items():
        if lost := sorted({name for name in attributes if not _NO_PART_IN_DISPATCH.fullmatch(name)}):
            notes.append(f"Dropped these attributes of {kind}: {', '.join(lost)}.")
    kinds = {name.removesuffix(".csv").partition("-")[0] for name in files}
    if others := sorted(kinds - {*COMPONENTS, *_DESCRIPTIONS}):
        notes.append(f"Dropped these parts of the network: {', '.join(others)}.")
    return notes
