"""A session's welfare problem as a Pyomo model, and as a file for another solver."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pyomo.environ import Var  # which also registers the writers

from .designs import find_design
from .formulation.book import Book, read_book
from .formulation.whole import whole_model
from .market.session import Session
from .screening import verify
from .settings import Settings
from .tabular.faults import refusal

FORMATS = (".lp", ".mps")
_LONGEST_NAME = 240  # readers of LP files stop at 255 characters, and Pyomo adds a few


def welfare_model(session: Session, settings: Settings) -> Any:
    """The model's `doc` has a line for each thing that it leaves out, or that limits the choice of solver."""
    settings = settings.on(session)
    verified = verify(session, settings)
    book = read_book(verified.session, verified.stop, verified.forced)
    model = whole_model(book, find_design(settings.design_name).rules)
    model.doc = "\n".join(_notes(book, settings, model))
    return model


def _notes(book: Book, settings: Settings, model: Any) -> Iterator[str]:
    if len(book.pun_nodes):
        yield "PUN orders are ordinary orders here: no single model holds the search for the national price."
    if settings.flow_based == "intuitive" and book.network.lines.flow_based.any():
        yield "Flow-based exchanges are plain here: no single model holds the intuitive patch."
    if not find_design(settings.design_name).keeps_optimum:
        yield "Orders may be accepted at a loss here, so the welfare is a bound on this design's."
    choices = any(variable.is_binary() for variable in model.component_data_objects(Var))
    if choices and (book.hourly.price != book.hourly.price_end).any():
        yield (
            "Interpolated orders beside on/off choices make a quadratic integer program. "
            "HiGHS solves none: use SCIP, Gurobi or CPLEX."
        )


def check_format(file: Path) -> None:
    if file.suffix.lower() not in FORMATS:
        raise refusal("the format is not known", f"End the name with {' or '.join(FORMATS)}", str(file))


def write_model(model: Any, file: Path, kind: str) -> None:
    """`kind` is one of `FORMATS`."""
    model.write(str(file), format=kind.lstrip("."), io_options={"labeler": _Names()})


class _Names:
    """Names such as `balance(DE.LU,18)`. Pyomo's own would give `DE-LU` and `DE_LU` the same one.

    A hyphen becomes a point, and any other sign its percent code, so that the id can be read back.
    """

    def __init__(self) -> None:
        self._shortened = 0

    def __call__(self, member: Any) -> str:
        name, index = str(member.parent_component().local_name), member.index()
        if index is None:
            return name
        parts = index if isinstance(index, tuple) else (index,)
        label = ",".join(quote(str(part), safe="").replace(".", "%2E").replace("-", ".") for part in parts)
        if len(name) + len(label) > _LONGEST_NAME:
            self._shortened += 1
            label = f"{label[: _LONGEST_NAME - len(name) - 10]}#{self._shortened}"
        return f"{name}({label})"
