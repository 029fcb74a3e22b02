"""One clearing, with the CPU seconds that go to the scorecard and to the audit's own recount of it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.tools import ours
from clearing import audit
from clearing.output import assemble


def solve(folder: Path, **options: Any) -> dict[str, Any]:
    spent = {"scorecard": 0.0, "recount": 0.0}

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.process_time()
            answer = function(*arguments)
            spent[name] += time.process_time() - began
            return answer

        return call

    with (
        patch.object(assemble, "scorecard", timed("scorecard", vars(assemble)["scorecard"])),
        patch.object(audit, "_check_scores", timed("recount", audit._check_scores)),
    ):
        return ours.solve(folder, **options) | spent
