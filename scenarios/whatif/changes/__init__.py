"""The registry of what-if changes. Each is one class, in the file of its name."""

from collections.abc import Mapping

from clearrun.clearing.tabular.faults import suggestion
from clearrun.scenarios.whatif.change import Change
from clearrun.scenarios.whatif.changes.add import Add
from clearrun.scenarios.whatif.changes.line import Line
from clearrun.scenarios.whatif.changes.remove import Remove
from clearrun.scenarios.whatif.changes.scale import Scale
from clearrun.scenarios.whatif.changes.shift_price import ShiftPrice

_ALL: tuple[type[Change], ...] = (Scale, ShiftPrice, Remove, Line, Add)
CHANGES = {change.key(): change for change in _ALL}


def change_from(keys: object) -> Change:
    """The change that a scenario's keys ask for. Raises ValueError, as a validator does."""
    if isinstance(keys, Change):
        return keys
    if not isinstance(keys, Mapping):
        raise ValueError("Give keys and values, as in {key: value}")
    named = [change for key, change in CHANGES.items() if key in keys]
    if not named and keys:
        raise ValueError(suggestion(str(next(iter(keys))), CHANGES))
    if len(named) != 1:
        raise ValueError(f"Give exactly one of {', '.join(CHANGES)} in each change")
    return named[0].model_validate(keys)
