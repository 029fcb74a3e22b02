"""Turn mistakes in a scenario or in a generator's parameters into messages with a cure."""

from collections.abc import Callable, Iterable

from pydantic import ValidationError

from ...clearing.errors import InputError, InputFault
from ...clearing.tabular.faults import suggestion

Location = tuple[int | str, ...]


def translate(error: ValidationError, keys_at: Callable[[Location], Iterable[str]]) -> InputError:
    """Pydantic's findings as faults. `keys_at` gives the keys that are allowed beside an unknown one."""
    faults = []
    for finding in error.errors():
        location = finding["loc"]
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
        place = place.lstrip(".") or "the scenario"
        if finding["type"] == "extra_forbidden":
            problem, cure = f"unknown key {place}", suggestion(str(location[-1]), keys_at(location))
        elif finding["type"] == "missing":
            problem, cure = f"{place} is missing", "Add it"
        else:
            problem = f"{place} cannot be {str(finding['input'])[:80]!r}"
            cure = finding["msg"].removeprefix("Value error, ")
            if finding["type"] in ("model_type", "dict_type"):
                cure = "Give keys and values, as in {key: value}"
        faults.append(InputFault(problem=problem, cure=cure))
    return InputError(*faults)


def located(error: InputError, file: str) -> InputError:
    """The same faults, naming `file` where they name none."""
    return InputError(
        *(
            InputFault(problem=fault.problem, cure=fault.cure, file=file)
            if isinstance(fault, InputFault) and fault.file is None
            else fault
            for fault in error.args
        )
    )
