"""`clearrun compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def command(
    a: Annotated[Path, Argument(metavar="A", help="A sweep's folder, or a result's.")],
    b: Annotated[Path, Argument(metavar="B", help="Another of the same kind.")],
    as_json: Annotated[bool, Option("--json", help="Print every difference as JSON.")] = False,
) -> None:
    """List how two sweeps, or two results, differ in inputs, settings, versions and figures.

    Timings are left aside. Exits 0 if they agree, and 1 if they differ in more than versions.

    Examples:
      clearrun compare runs/study theirs/study
      clearrun compare result-uplift result-conventional
    """
    import clearrun

    from ..display.terminal import print_json, say

    found = clearrun.compare(a, b)
    if as_json:
        parts = {name: part.to_dicts() for name, part in found.parts().items()}
        print_json(
            {
                "same": found.same,
                "synthetic": found.synthetic,
                "rebuilt": found.rebuilt,
                "notes": found.notes,
                **parts,
            }
        )
    else:
        say(found)
    raise typer.Exit(0 if found.same else 1)
