"""A sweep of several designs on one day, in this process, from files to its tables and report."""

import tempfile
from pathlib import Path
from typing import Any

from cluster.sweep.drive import sweep


def solve(folder: Path, designs: list[str], **settings: Any) -> dict[str, Any]:
    scenario = {"sessions": {"folders": str(folder)}, "settings": settings, "vary": {"design": designs}}
    with tempfile.TemporaryDirectory() as scratch:
        runs = sweep(scenario, out=Path(scratch, "sweep"), workers=0).runs
    if not runs["good"].all():
        raise RuntimeError(f"a run failed: {runs['error'].drop_nulls().to_list()}")
    return {"runs": runs.height}
