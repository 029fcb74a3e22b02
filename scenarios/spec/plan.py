"""The runs of a scenario: each session, in each case, with each combination of varied values."""

import datetime as dt
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from clearrun.clearing.settings import Settings
from clearrun.clearing.tabular.faults import refusal, suggestion
from clearrun.scenarios.spec.run import PackedRun, Run
from clearrun.scenarios.spec.scenario import GENERATE, Scenario, load_scenario
from clearrun.scenarios.spec.sources import Generated
from clearrun.scenarios.spec.values import MAX_RUNS

__all__ = ["MAX_RUNS", "PackedRun", "Plan", "Run", "Scenario", "load_scenario", "plan"]

MAX_COMBINATIONS = 10_000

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
    sessions: dict[str, _Day]
    variants: Sequence[_Variant]

    def __len__(self) -> int:
        return len(self.sessions) * len(self.scenario.cases) * len(self.variants)

    def __iter__(self) -> Iterator[Run]:
        cases = self.scenario.cases
        for name, day in self.sessions.items():
            for (case, changes), variant in itertools.product(cases.items(), self.variants):
                parameters = dict(variant.generator)
                yield Run(
                    session=name,
                    case=case,
                    varied=dict(variant.varied),
                    settings=variant.settings,
                    source=day
                    if isinstance(day, Path)
                    else Generated(parameters.pop("preset"), *day, parameters),
                    changes=changes,
                    folder=self.scenario.folder,
                )


def plan(scenario: Scenario, limit: int | None = None, only: str | Sequence[str] | None = None) -> Plan:
    """The runs of the sessions named in `only`, or of all, cut to the first `limit` sessions."""
    if limit is not None and limit < 1:
        raise refusal(f"a limit of {limit} leaves no session", "Give 1 or more")
    sessions = _sessions(scenario)
    if only:
        wanted = {only} if isinstance(only, str) else set(only)
        if unknown := sorted(wanted - sessions.keys()):
            raise refusal(f"{scenario.name} has no session {unknown[0]!r}", suggestion(unknown[0], sessions))
        sessions = {name: day for name, day in sessions.items() if name in wanted}
    runs = Plan(scenario, dict(itertools.islice(sessions.items(), limit)), _variants(scenario))
    _check_size(scenario, len(runs), "runs", MAX_RUNS)
    return runs


def _check_size(scenario: Scenario, count: int, what: str, most: int) -> None:
    if count > most:
        raise refusal(
            f"{scenario.name} has {count:,} {what}, and a sweep may have {most:,}",
            "Split it, or vary fewer values",
        )


def _sessions(scenario: Scenario) -> dict[str, _Day]:
    generate = scenario.content.sessions.generate
    if generate is None:
        return dict(scenario.folders)
    days, seeds = generate.days(), generate.seeds
    _check_size(scenario, max(len(days), 1) * len(seeds or [1]), "sessions", MAX_RUNS)
    if not days:
        return {f"seed-{seed}": (seed, None) for seed in seeds or [1]}
    if seeds is None:
        return {str(day): (None, day) for day in days}
    return {f"{day}-seed-{seed}": (seed, day) for day in days for seed in seeds}


def _variants(scenario: Scenario) -> list[_Variant]:
    """Each combination of varied values, but for those that differ only in what the design ignores."""
    varied, generate = scenario.varied, scenario.content.sessions.generate
    _check_size(scenario, math.prod(map(len, varied.values())), "combinations of values", MAX_COMBINATIONS)
    generator = {"preset": generate.preset, **(generate.model_extra or {})} if generate else {}
    variants: dict[tuple[Any, ...], _Variant] = {}
    ignored: dict[str, set[str]] = {}  # by design
    for combination in itertools.product(*varied.values()):
        chosen = dict(zip(varied, combination, strict=True))
        options = {key: value for key, value in chosen.items() if not key.startswith(GENERATE)}
        parameters = {
            key.removeprefix(GENERATE): value for key, value in chosen.items() if key not in options
        }
        settings = Settings(**scenario.content.settings | options).effective()
        if settings.design not in ignored:
            ignored[settings.design] = {key for key in options if _ignores(settings, key, varied[key])}
        chosen |= dict.fromkeys(ignored[settings.design])
        variants.setdefault(tuple(chosen.values()), _Variant(chosen, settings, generator | parameters))
    return list(variants.values())


def _ignores(settings: Settings, key: str, values: list[Any]) -> bool:
    """Whether effective `settings` stay the same when `key` takes another of these values."""
    others = [value for value in values if value != getattr(settings, key)]
    return bool(others) and replace(settings, **{key: others[0]}).effective() == settings
