"""The registry of what-if changes. Each is one class in this folder."""

from collections.abc import Mapping
from typing import Any

from ....clearing.tabular.faults import suggestion
from ...spec.values import as_written
from ..change import Change
from .add import Add
from .bidding import Declare, Markup, Withhold
from .branch import Branch
from .call import Call
from .decouple import Decouple
from .generators import Plant, Solar, Wind
from .limits import PositionLimit, SetLimit
from .line import Line
from .merge import Merge
from .new_line import NewLine
from .owners import Owners
from .price_limits import PriceLimits
from .remove import Remove
from .resample import Resample
from .scale import Scale
from .shift_price import ShiftPrice
from .split import Split
from .store import Store

_ALL: tuple[type[Change], ...] = (
    Scale,
    ShiftPrice,
    Remove,
    Markup,
    Withhold,
    Declare,
    Owners,
    Solar,
    Wind,
    Plant,
    Store,
    Line,
    NewLine,
    Branch,
    PositionLimit,
    SetLimit,
    Split,
    Merge,
    Decouple,
    PriceLimits,
    Resample,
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
