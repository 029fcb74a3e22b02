"""A user's modules may have the names of this repository's folders. `test_local_ray` covers the workers."""

import subprocess
import sys

from clearrun import write_session
from tests.cluster import days

STUDY = """
import results, clearrun, runner
print(results.TITLE, runner.TITLE, clearrun.sweep("day", workers=0, shard=(1, 1)).manifest.planned)
print(clearrun.clear("day").summary.audit)
"""


def test_they_hide_nothing_of_clearrun_and_are_not_hidden(tmp_path):
    for name in ("results", "runner", "cluster", "scenarios", "clearing"):
        (tmp_path / f"{name}.py").write_text("TITLE = 'mine'")
    (tmp_path / "study.py").write_text(STUDY)
    write_session(days.session(1), tmp_path / "day")

    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True)

    assert done.stdout.split() == ["mine", "mine", "1", "passed"], done.stderr
