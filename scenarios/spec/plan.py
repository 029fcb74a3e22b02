"""The runs of a scenario: each session, in each case, with each combination of varied values."""

import datetime as dt
import itertools
import math
import os
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from ...clearing.designs import find_design
from ...clearing.errors import InputError
from ...clearing.market.options import no_designs
from ...clearing.market.read import is_rebuilt, read_own_design
from ...clearing.plugin import is_user_code
from ...clearing.settings import Settings
from ...clearing.tabular.faults import refusal, suggestion
from ..whatif.names import matches
from .deviations import Search, Try
from .run import Run
from .scenario import VERSION, Scenario
from .schema import GENERATE, RESPONSE
from .sources import Generated
from .values import MAX_RUNS, spans

MAX_COMBINATIONS = 10_000
OTHER = "other"
_OTHER_RESPONSES = (0.5, 2.0)  # the estimate of a slope is good to about a factor of two

_Day = Path | tuple[int | None, dt.date | None]  # a stored session, or a seed and a date


@dataclass(frozen=True)
class _Variant:
    varied: dict[str, Any]
    settings: Settings
    generator: dict[str, Any]  # the preset and its parameters


@dataclass(frozen=True)
class Plan:
    """Runs in a fixed order, made as they are asked for: by session, then case, then varied values."""

    scenario: Scenario
    selection: dict[str, Any]  # `limit` and `only`, where given
    sessions: dict[str, _Day]
    own_designs: dict[str, str | None]  # by stored session: its exchange's design, where no other is named
    variants: dict[str | None, list[_Variant]]  # by that design
    rebuilt: Set[str] = frozenset()  # the rebuilt sessions, where the scenario makes that matter
    tries: dict[str, Try] = field(default_factory=dict)  # the cases of `deviations`
    tried: dict[str, list[str]] = field(default_factory=dict)  # by session: which of those it has

    def __len__(self) -> int:
        cases = len(self.scenario.cases)
        return sum(
            (cases + len(self.tried.get(name, ()))) * len(self._variants_of(name)) for name in self.sessions
        )

    @property
    def default_out(self) -> Path:
        return Path("runs") / self.scenario.name

    def _variants_of(self, session: str) -> list[_Variant]:
        return self.variants[self.own_designs.get(session)]

    def __iter__(self) -> Iterator[Run]:
        for name, day in self.sessions.items():
            cases = self.scenario.cases | {
                case: self.tries[case].case.changes for case in self.tried.get(name, ())
            }
            for (case, changes), variant in itertools.product(cases.items(), self._variants_of(name)):
                parameters, version = dict(variant.generator), variant.varied.get(VERSION)
                source = day if version is None else self.scenario.versions[version][name]
                response = float(variant.varied.get(RESPONSE, 1))
                bracketed = name in self.rebuilt and len(cases) > 1 and response == 1
                yield Run(
                    session=name,
                    case=case,
                    varied=dict(variant.varied),
                    settings=variant.settings,
                    source=source
                    if isinstance(source, Path)
                    else Generated(parameters.pop("preset"), *source, parameters),
                    changes=changes,
                    deviation=case in self.tries,
                    owners=self.scenario.owners,
                    folder=self.scenario.folder,
                    response=response,
                    other_responses=_OTHER_RESPONSES * bracketed,
                )

    def groups(self) -> dict[str, list[str]]:
        """The sessions of each group that has any. A session is in the first that names it, or in `other`."""
        if not self.scenario.content.groups:
            return {}
        owners = {name: name for name in self.sessions} | {
            Path(os.path.relpath(day, self.scenario.folder)).as_posix(): name
            for name, day in self.sessions.items()
            if isinstance(day, Path)
        }
        known = pl.Series([key.encode(errors="replace").decode() for key in owners])
        groups: dict[str, list[str]] = {}
        left = dict.fromkeys(self.sessions)
        for group, patterns in self.scenario.content.groups.items():
            wanted = [form for pattern in patterns for form in (pattern, pattern.rstrip("/") + "/*")]
            members = {owners.get(key) for pattern in wanted for key in matches(pattern, known)}
            groups[group] = [name for name in left if name in members]
            left = {name: None for name in left if name not in members}
        groups.setdefault(OTHER, []).extend(left)
        return {group: names for group, names in groups.items() if names}


def plan(scenario: Scenario, limit: int | None = None, only: str | Sequence[str] | None = None) -> Plan:
    """The runs of the sessions named in `only`, or of all, cut to the first `limit` sessions."""
    if limit is not None and limit < 1:
        raise refusal(f"a limit of {limit} leaves no session", "Give 1 or more")
    sessions = _sessions(scenario)
    if only:
        wanted = {only} if isinstance(only, str) else set(only)
        chosen = dict(itertools.islice((item for item in sessions if item[0] in wanted), len(wanted)))
        if unknown := sorted(wanted - chosen.keys()):
            known = (name for name, _ in itertools.islice(_sessions(scenario), 5000))
            raise refusal(f"{scenario.name} has no session {unknown[0]!r}", suggestion(unknown[0], known))
        sessions = iter(chosen.items())
    days = dict(itertools.islice(sessions, limit))
    unnamed = {} if _names_design(scenario) else scenario.folders
    own_designs = {name: read_own_design(unnamed[name]) for name in days if name in unnamed}
    variants = {own: _variants(scenario, own) for own in {*own_designs.values()} or {None}}
    selection = {name: value for name, value in (("limit", limit), ("only", only)) if value}
    runs = Plan(scenario, selection, days, own_designs, variants, _rebuilt(scenario, days))
    _check_size(scenario, len(runs), "runs", MAX_RUNS)
    if scenario.content.deviations:
        runs = _with_deviations(runs, Search(scenario.content.deviations))
        _check_size(scenario, len(runs), "runs", MAX_RUNS)
    return runs


def _rebuilt(scenario: Scenario, days: dict[str, _Day]) -> set[str]:
    """The rebuilt sessions. Raises InputError if designs are compared on one, or the response of another."""
    designs, responses = (scenario.varied.get(key, ()) for key in ("design", RESPONSE))
    if len(scenario.cases) == 1 and len(designs) < 2 and not responses:
        return set()
    found = {name for name, day in days.items() if isinstance(day, Path) and is_rebuilt(day)}
    for name in days:
        if name in found and len(designs) > 1:
            raise no_designs(name)
        if name not in found and responses:
            cure = "Remove it, or sweep days that `clearrun import published` made"
            raise refusal(f"vary.{RESPONSE} needs rebuilt days, and {name} is none", cure)
    return found


def _with_deviations(runs: Plan, search: Search) -> Plan:
    """Only a session's book says who is large, so each is opened once. One that cannot be fails its runs."""
    tried, faults = {}, []
    for name, own in itertools.groupby(runs, key=lambda run: run.session):
        try:
            with next(own).pack().open() as (session, _):
                tried[name] = search.cases_of(session)
        except InputError as error:
            faults.append(error)
    if not tried:
        raise faults[0]
    search.check(runs.scenario.cases)
    return replace(runs, tries=search.tries, tried=tried)


def _check_size(scenario: Scenario, count: int, what: str, most: int) -> None:
    if count > most:
        raise refusal(
            f"{scenario.name} has {count:,} {what}, and a sweep may have {most:,}",
            "Split it, or vary fewer values",
        )


def _sessions(scenario: Scenario) -> Iterator[tuple[str, _Day]]:
    """Each session's name and source, made as they are asked for: there may be a million."""
    generate = scenario.content.sessions.generate
    if generate is None:
        yield from scenario.folders.items()
        return
    days, seeds = generate.days(), spans(generate.seeds or 1)
    _check_size(scenario, max(len(days), 1) * sum(map(len, seeds)), "sessions", MAX_RUNS)
    if days and generate.seeds is None:
        yield from ((str(day), (None, day)) for day in days)
        return
    dates: Sequence[dt.date | None] = days
    for day in dates or [None]:
        seen: set[int] = set()
        for seed in itertools.filterfalse(seen.__contains__, itertools.chain(*seeds)):
            seen.add(seed)
            yield f"{f'{day}-' if day else ''}seed-{seed}", (seed, day)


def _names_design(scenario: Scenario) -> bool:
    return "design" in scenario.varied or scenario.content.settings.get("design") is not None


def _variants(scenario: Scenario, own_design: str | None) -> list[_Variant]:
    """Each combination of varied values, but for those that differ only in what the design ignores."""
    varied, generate = scenario.varied, scenario.content.sessions.generate
    _check_size(scenario, math.prod(map(len, varied.values())), "combinations of values", MAX_COMBINATIONS)
    generator = {"preset": generate.preset, **(generate.model_extra or {})} if generate else {}
    variants: dict[tuple[Any, ...], _Variant] = {}
    ignored: dict[str, set[str]] = {}  # by design
    for combination in itertools.product(*varied.values()):
        chosen = dict(zip(varied, combination, strict=True))
        parameters = {key.removeprefix(GENERATE): v for key, v in chosen.items() if key.startswith(GENERATE)}
        options = {
            key: v
            for key, v in chosen.items()
            if key not in (VERSION, RESPONSE) and not key.startswith(GENERATE)
        }
        settings = Settings(**scenario.content.settings | options)
        # Only a worker may call a user's generator, so the design of such a day is left open until then.
        if _names_design(scenario) or not is_user_code((generator | parameters).get("preset", "")):
            settings = settings.with_design(own_design).effective()
            if (design := settings.design_name) not in ignored:
                ignored[design] = {key for key in options if _ignores(settings, key, varied[key])}
            chosen |= dict.fromkeys(ignored[design])
        variants.setdefault(tuple(chosen.values()), _Variant(chosen, settings, generator | parameters))
    return _side_by_side(list(variants.values())) if "design" in varied else list(variants.values())


def _side_by_side(variants: list[_Variant]) -> list[_Variant]:
    """Put each design `beside` one of the other kind that it is compared with, if there is one."""
    kinds = [find_design(variant.settings.design_name).keeps_optimum for variant in variants]
    rivals: dict[tuple[bool, str], list[Settings]] = {}
    keys = [
        repr((each.generator, each.varied.get(VERSION), each.settings.incomes, _search_key(each)))
        for each in variants
    ]
    for variant, kind, key in zip(variants, kinds, keys, strict=True):
        rivals.setdefault((kind, key), []).append(variant.settings)

    def paired(variant: _Variant, kind: bool, key: str) -> _Variant:
        own = variant.settings
        if own.beside is not None or not (others := rivals.get((not kind, key))):
            return variant
        other = min(others, key=lambda other: (other.rules().incomes != own.rules().incomes, not other.exact))
        settings = replace(own, beside=other.dispatch_design(), exact=own.exact or other.exact)
        return replace(variant, settings=settings)

    return list(map(paired, variants, kinds, keys))


def _search_key(variant: _Variant) -> str:
    return replace(variant.settings, exact=False).search_key()


def _ignores(settings: Settings, key: str, values: list[Any]) -> bool:
    """Whether effective `settings` stay the same when `key` takes another of these values."""
    others = [value for value in values if value != getattr(settings, key)]
    return bool(others) and replace(settings, **{key: others[0]}).effective() == settings
