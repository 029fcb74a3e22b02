"""clearrun, from files to an audited result."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from clearing.engine import clear
from clearing.market.read import read_session
from clearing.settings import Settings

Settings()  # which would import pydantic on the clock


def solve(folder: Path, **options: Any) -> dict[str, Any]:
    result = clear(read_session(folder), Settings(**options))
    summary = result.summary
    if not result.good:
        raise RuntimeError(
            f"status {summary.status}, audit {summary.audit}: {summary.error or summary.warnings}"
        )
    return asdict(summary)
