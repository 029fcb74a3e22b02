"""The options of a clearing, checked, and what each design makes of them. Imports nothing heavy."""

import json
import re
from collections.abc import Hashable
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from .designs import DEFAULT, DESIGNS, find_design
from .errors import InputError, InputFault
from .formulation.rules import DispatchRules
from .options import RunOptions
from .plugin import UserCode, is_user_code

if TYPE_CHECKING:
    from .market.session import Session


@dataclass(frozen=True, kw_only=True)
class Settings(RunOptions):
    """Every option of `clearrun clear`, with underscores."""

    def __post_init__(self) -> None:
        from pydantic import ValidationError

        if callable(self.design):
            object.__setattr__(self, "design", UserCode.of(self.design))
        cures = {}
        try:
            _checker()(**vars(self))
        except ValidationError as error:
            cures = {str(e["loc"][0]): re.sub("^Input", "It", e["msg"]) for e in error.errors()}
        if "design" in cures or not (self.design in (None, *DESIGNS) or is_user_code(self.design or "")):
            cures["design"] = f"Give {', '.join(DESIGNS)} or file.py:function"
        if "beside" in cures or self.beside not in (None, *DESIGNS):
            cures["beside"] = f"Give one of {', '.join(DESIGNS)}"
        if "uplift_config" in cures:
            cures["uplift_config"] = "Give 1, 2, 3 or 4"
        if cures:
            problems = {name: f"{name} cannot be {getattr(self, name)!r}" for name in cures}
            raise InputError(*(InputFault(problem=problems[name], cure=cures[name]) for name in cures))

    @property
    def design_name(self) -> str:
        """The design that is named, or else that of a day which has none of its own."""
        return self.design or DEFAULT.name

    def with_design(self, own: str | None) -> Self:
        """With a design named. `own` is that of the day's exchange, if it has one."""
        if self.design is not None:
            return self
        if own is not None and own not in DESIGNS:
            cure = f"Write one of {', '.join(DESIGNS)} or none there, or name a design to clear it by"
            problem = f"the session's exchange_design is {own!r}, which is no design"
            raise InputError(InputFault(problem=problem, cure=cure))
        named = replace(self, design=own or DEFAULT.name)
        if own is not None and (lost := [key for key in named.ignored() if key in DEFAULT.settings]):
            problem = f"{lost[0]} means nothing to the {own} design, which this day's exchange runs"
            raise InputError(InputFault(problem=problem, cure=f"Name the design {DEFAULT.name} to use it"))
        return named

    def on(self, session: "Session") -> Self:
        """With all that was left to the session filled in."""
        named = self.with_design(session.own_design)
        if session.base_design not in (None, named.dispatch_design()):
            problem = (
                f"this case's borders respond from a base result of the {session.base_design} design, "
                f"which is not that of {named.design}"
            )
            cure = "Sweep the unchanged day with the change as a case, or clear just what `what_if` returns"
            raise InputError(InputFault(problem=problem, cure=cure))
        return replace(
            named,
            flow_based=session.flow_based_rule(self.flow_based),
            max_block_mw=self.block_limit(session.max_block_mw),
        )

    def ignored(self) -> list[str]:
        """The settings that were changed, though they mean nothing to the design."""
        used = vars(self.effective())
        return [name for name, value in vars(self).items() if value != used[name]]

    def effective(self) -> Self:
        """These settings, with those that mean nothing to the design put back to their defaults."""
        own, other = find_design(self.design_name), find_design(self.beside or self.design_name)
        paired = own.keeps_optimum != other.keeps_optimum
        read = {*own.settings, *(other.settings if paired and not other.pays else ())}
        ignored = {name for design in DESIGNS.values() for name in design.settings if name not in read}
        ignored |= set() if paired else {"beside"}
        return replace(self, **{name: getattr(Settings, name) for name in ignored})

    def rules(self) -> DispatchRules:
        """What the design, with these settings, asks of the dispatch."""
        rules = find_design(self.design_name).rules
        return rules.counting(self.incomes or rules.incomes)

    def dispatch_design(self) -> str:
        """The first of the built-in designs that give the same dispatch as this one."""
        own = find_design(self.design_name).keeps_optimum
        alike = (name for name, design in DESIGNS.items() if design.keeps_optimum == own)
        return next(name for name in alike if replace(self, design=name).rules() == self.rules())

    def dispatch_key(self) -> Hashable:
        """Settings with equal keys give one session the same dispatch and the same `mcp`."""
        return find_design(self.design_name).keeps_optimum, self.rules(), self.beside, self.search_key()

    def search_key(self) -> str:
        """All that bears on a dispatch but the designs and their rules."""
        later = {"design", "beside", "incomes"}
        later |= {name for each in DESIGNS.values() if each.pays for name in each.settings}
        others = {name: value for name, value in self.effective().stated().items() if name not in later}
        return json.dumps(others, sort_keys=True)

    def pair(self, session: "Session") -> tuple[DispatchRules, DispatchRules] | None:
        """The rules of the optimum and of the conventional result, if one search is to find both.

        That needs both to count incomes alike. A case whose borders respond is made for one design.
        """
        if self.effective().beside is None or session.base_design is not None:
            return None
        optimum, uniform = self, replace(self, design=self.beside)
        if not find_design(self.design_name).keeps_optimum:
            optimum, uniform = uniform, optimum
        if not session.has_income_rules:
            optimum, uniform = (replace(each, incomes="conditions") for each in (optimum, uniform))
        rules = optimum.rules(), uniform.rules()
        return rules if rules[0].incomes == rules[1].incomes else None

    def stated(self) -> dict[str, Any]:
        """As plain values, for a summary."""
        resolved = {"design": str(self.design_name), "incomes": self.rules().incomes}
        return asdict(replace(self, design=DEFAULT.name)) | resolved


@cache
def _checker() -> Any:
    from pydantic import ConfigDict, create_model

    types: dict[str, Any] = {item.name: item.type for item in fields(Settings)}
    return create_model("Settings", __config__=ConfigDict(strict=True, allow_inf_nan=False), **types)
