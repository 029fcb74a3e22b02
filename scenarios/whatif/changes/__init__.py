"""The registry of what-if changes. Each is one class in this folder."""

from collections.abc import Mapping
from typing import Any

from clearrun.clearing.tabular.faults import suggestion
from clearrun.scenarios.spec.values import as_written
from clearrun.scenarios.whatif.change import Change
from clearrun.scenarios.whatif.changes.add import Add
from clearrun.scenarios.whatif.changes.branch import Branch
from clearrun.scenarios.whatif.changes.call import Call
from clearrun.scenarios.whatif.changes.decouple import Decouple
from clearrun.scenarios.whatif.changes.generators import Plant, Solar, Wind
from clearrun.scenarios.whatif.changes.limits import PositionLimit, SetLimit
from clearrun.scenarios.whatif.changes.line import Line
from clearrun.scenarios.whatif.changes.new_line import NewLine
from clearrun.scenarios.whatif.changes.remove import Remove
from clearrun.scenarios.whatif.changes.scale import Scale
from clearrun.scenarios.whatif.changes.shift_price import ShiftPrice
from clearrun.scenarios.whatif.changes.store import Store

_ALL: tuple[type[Change], ...] = (
    Scale,
    ShiftPrice,
    Remove,
    Solar,
    Wind,
    Plant,
    Store,
    Line,
    NewLine,
    Branch,
    Decouple,
    PositionLimit,
    SetLimit,
    Add,
    Call,
)
CHANGES = {change.key(): change for change in _ALL}


def kind_of(keys: Mapping[Any, Any]) -> type[Change]:
    """The change that a scenario's keys ask for. Raises ValueError, as a validator does."""
    kinds = [Call] if Call.key() in keys else [change for key, change in CHANGES.items() if key in keys]
    if not kinds and keys:
        raise ValueError(suggestion(str(next(iter(keys))), CHANGES))
    if len(kinds) != 1:
        raise ValueError(f"Give exactly one of {', '.join(CHANGES)} in each change")
    return kinds[0]


def change_from(keys: Mapping[Any, Any]) -> Change:
    """The change with these keys. Raises ValueError."""
    kind = kind_of(keys)
    return kind.model_validate(
        {key: as_written(v) if kind.takes_number(key) else v for key, v in keys.items()}
    )
