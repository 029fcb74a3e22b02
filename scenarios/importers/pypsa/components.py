"""The one table of PyPSA's attributes: those carried over, those that cannot affect a dispatch, and the rest.

A test compares it with PyPSA's own list, defaults included.
"""

from dataclasses import dataclass, field
from math import inf

from ....clearing.tabular.columns import TEXT, Column

RELEASE = (1, 4)  # the last whose attributes are all known here

_LABEL, _FLAG = Column("name"), Column("flag", default=False)


@dataclass(frozen=True)
class Kind:
    """A kind of component."""

    carried: dict[str, Column]
    idle: str  # results, descriptions, and what only planning, a power flow or a refused attribute reads
    refused: dict[str, Column] = field(default_factory=dict)  # unless they are at their defaults
    varying: str = ""  # those of the carried that may be series


def _numbers(*blank: str, **defaults: float) -> dict[str, Column]:
    given = {name: Column("number", default=float(value)) for name, value in defaults.items()}
    return dict.fromkeys(blank, Column("number")) | given


def _asset(size: str, *buses: str) -> dict[str, Column]:
    return {
        **dict.fromkeys(("name", *buses), TEXT),
        "carrier": _LABEL,
        "active": Column("flag", default=True),
        size: Column("number", default=0.0, signed=False),
        f"{size}_extendable": _FLAG,
        **_numbers(build_year=0, lifetime=inf, **{f"{size}_opt": 0, f"{size}_mod": 0}),
    }


def _planning(size: str) -> str:
    costs = "capital_cost capital_cost_piecewise_opt overnight_cost discount_rate fom_cost"
    return f"{size}_min {size}_max {size}_set {costs} mu_lower mu_upper "


_RAMPED = {
    **_numbers("p_set", "p_init", p_min_pu=0, p_max_pu=1, marginal_cost=0),
    **_numbers("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down"),
}
_RAMPED_SERIES = "p_set p_min_pu p_max_pu marginal_cost ramp_limit_up ramp_limit_down "
_RAMPED_IDLE = _planning("p_nom") + (
    "type start_up shut_down mu_p_set mu_ramp_limit_up mu_ramp_limit_down marginal_cost_piecewise_opt "
    "maintenance maintenance_start maintenance_duration maintenance_pu maintenance_events "
)
_COMMITMENT = {
    **_numbers(start_up_cost=0, shut_down_cost=0, stand_by_cost=0, status=1),
    **_numbers(min_up_time=0, min_down_time=0, up_time_before=1, down_time_before=0),
}
_STORE_IDLE = "type p q q_set mu_energy_balance marginal_cost_piecewise_opt "
_STORE_REFUSED = _numbers(
    "p_set", sign=1, standing_loss=0, marginal_cost_quadratic=0, marginal_cost_storage=0
)
_PASSIVE = {
    **_asset("s_nom", "bus0", "bus1"),
    "type": _LABEL,
    **_numbers(x=0, r=0, s_max_pu=1, num_parallel=1, v_ang_max=inf),
}
_PASSIVE_IDLE = _planning("s_nom") + (
    "g b v_ang_min v_nom sub_network p0 p1 q0 q1 x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff "
)
_LOSSES = _numbers(loss=0)  # a result of solving with transmission_losses

COMPONENTS = {
    "buses": Kind(
        {"name": TEXT, "carrier": Column("name", default="AC"), **_numbers(v_nom=1, marginal_price=0)},
        "type x y unit location control generator sub_network p q v_ang "
        "v_mag_pu v_mag_pu_set v_mag_pu_min v_mag_pu_max",
        varying="marginal_price",
    ),
    "generators": Kind(
        {
            **_asset("p_nom", "bus"),
            **_RAMPED,
            **_COMMITMENT,
            **_numbers(sign=1, marginal_cost_quadratic=0, p=0),
            "committable": _FLAG,
        },
        _RAMPED_IDLE + "control q q_set efficiency weight",
        {"maintainable": _FLAG, **_numbers(e_sum_min=-inf, e_sum_max=inf)},
        _RAMPED_SERIES + "marginal_cost_quadratic start_up_cost shut_down_cost stand_by_cost status p",
    ),
    "loads": Kind(
        {"name": TEXT, "bus": TEXT, "active": Column("flag", default=True), **_numbers(p_set=0, sign=-1)},
        "carrier type q_set p q",
        varying="p_set",
    ),
    "storage_units": Kind(
        {
            **_asset("p_nom", "bus"),
            **_numbers(p_min_pu=-1, p_max_pu=1, max_hours=1, efficiency_store=1, efficiency_dispatch=1),
            **_numbers("state_of_charge", state_of_charge_initial=0, marginal_cost=0, inflow=0, spill_cost=0),
            "cyclic_state_of_charge": _FLAG,
            "cyclic_state_of_charge_per_period": _FLAG,
            "state_of_charge_initial_per_period": _FLAG,
        },
        _planning("p_nom") + _STORE_IDLE + "control p_dispatch p_store spill mu_state_of_charge_set",
        _STORE_REFUSED | _numbers("p_dispatch_set", "p_store_set", "state_of_charge_set"),
        "p_min_pu p_max_pu efficiency_store efficiency_dispatch marginal_cost inflow spill_cost "
        "state_of_charge",
    ),
    "stores": Kind(
        {
            **_asset("e_nom", "bus"),
            **_numbers(e=0, e_initial=0, e_min_pu=0, e_max_pu=1, marginal_cost=0),
            **dict.fromkeys(("e_cyclic", "e_cyclic_per_period", "e_initial_per_period"), _FLAG),
        },
        _planning("e_nom") + _STORE_IDLE,
        _STORE_REFUSED | _numbers("e_set"),
        "e e_min_pu e_max_pu marginal_cost",
    ),
    "links": Kind(
        {**_asset("p_nom", "bus0", "bus1"), **_RAMPED, **_numbers(efficiency=1, p0=0)},
        _RAMPED_IDLE + " ".join(_COMMITMENT) + " length terrain_factor cyclic_delay p p1",
        {
            **dict.fromkeys(("committable", "maintainable"), _FLAG),
            **_numbers(marginal_cost_quadratic=0, delay=0),
            **{f"bus{port}": _LABEL for port in range(2, 20)},
        },
        _RAMPED_SERIES + "efficiency p0",
    ),
    "lines": Kind(_PASSIVE | _numbers(length=0), _PASSIVE_IDLE + "terrain_factor", _LOSSES, "s_max_pu"),
    "transformers": Kind(
        _PASSIVE | _numbers(tap_ratio=1, tap_position=0, phase_shift=0),
        _PASSIVE_IDLE + "model tap_side phase_shift_opt",
        _LOSSES | _numbers(phase_shift_min=0, phase_shift_max=0),
        "s_max_pu phase_shift",
    ),
    "line_types": Kind(
        {"name": TEXT, **_numbers(r_per_length=0, x_per_length=0)},
        "f_nom c_per_length i_nom mounting cross_section references",
    ),
    "transformer_types": Kind(
        {"name": TEXT, **_numbers(s_nom=0, vsc=0, vscr=0, phase_shift=0, tap_neutral=0, tap_step=0)},
        "f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references",
    ),
    "global_constraints": Kind(  # refused, but for those that limit what is built
        {"name": TEXT, "type": Column("name", default="primary_energy")},
        "investment_period bus carrier_attribute sense constant mu",
    ),
}
# Any other file is refused, such as that of processes.
NO_PART = (
    "network",
    "snapshots",
    "investment_periods",
    "carriers",
    "shapes",
    "sub_networks",
    "shunt_impedances",
)
