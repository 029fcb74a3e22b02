"""Each folder of `cases` is a small session, with results worked out from the rules."""

import pytest
import yaml

from clearing.engine import clear
from clearing.settings import Settings
from tests.sessions import CASES, case

KEYS = ("id", "zone")
RUNS = [
    pytest.param(
        path.parent.name, run, id="-".join([path.parent.name, *map(str, run.get("options", {}).values())])
    )
    for path in sorted(CASES.glob("*/expected.yaml"))
    for run in yaml.safe_load(path.read_text(encoding="utf-8"))["runs"]
]


def test_every_case_is_found():
    assert len({run.values[0] for run in RUNS}) == len(list(CASES.iterdir())) >= 26


@pytest.mark.parametrize(("name", "run"), RUNS)
def test_a_case_clears_as_worked_out(name, run):
    result = clear(case(name), Settings(**run.get("options", {})))

    assert (result.summary.status, result.summary.audit) == ("optimal", "passed"), result.summary.warnings
    tolerance = run.get("tolerance", 0.001)
    stated = {key: getattr(result.summary, key) for key in run.get("summary", {})}
    assert stated == pytest.approx(run.get("summary", {}), abs=tolerance)
    for title in run.keys() - {"options", "tolerance", "summary"}:
        for expected in run[title]:
            keys = KEYS if title == "flexible" else (*KEYS, "period")
            [found] = (
                result.tables()[title].filter(**{k: expected[k] for k in keys if k in expected}).to_dicts()
            )
            assert {column: found[column] for column in expected} == pytest.approx(expected, abs=tolerance)
