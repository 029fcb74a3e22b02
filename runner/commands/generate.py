"""`clearrun generate`: write one synthetic session."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def command(
    preset: Annotated[
        str, typer.Argument(help="A preset from the list below, or your own file.py:function.")
    ],
    out: Annotated[Path, typer.Option(help="The session's folder. Only a generated session is replaced.")],
    seed: Annotated[int | None, typer.Option(help="Another seed gives another day.  [default: 1]")] = None,
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The delivery day.")] = None,
    scale: Annotated[
        float | None, typer.Option(help="Multiplies the numbers of orders and blocks: 0.01 to 100.")
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other parameter. May be repeated."),
    ] = None,
    format: Annotated[Literal["csv", "csv.gz", "parquet"], typer.Option(help="Of the tables.")] = "csv",
) -> None:
    """Write a synthetic session.

    Examples:
      clearrun generate europe-2017 --date 2017-06-21 --out day
      clearrun generate artificial --seed 7 --scale 0.1 --out day
      clearrun generate stress-blocks --set zone_scale=0.2 --set block_scale=3 --out day
    """
    import clearrun

    from ..display.terminal import note

    parameters = _parameters([*(parameter or []), *([] if scale is None else [f"scale={scale}"])])
    _check_replaceable(out)
    session = clearrun.generate(preset, seed=seed, date=date, **parameters)
    clearrun.write_session(session, out, format)
    sizes = ", ".join(f"{count:,} {name}" for name, count in session.sizes().items() if count)
    note(f"Wrote a synthetic session{f' for {session.date}' if session.date else ''} to {out}: {sizes}.")


def listing() -> tuple[str, dict[str, str]]:
    """The presets, for the end of the help."""
    from ...scenarios.generators.presets import PRESETS

    return "Presets", {name: preset.summary for name, preset in PRESETS.items()}


def _parameters(pairs: list[str]) -> dict[str, Any]:
    from ...clearing.tabular.faults import refusal
    from ...clearing.tabular.yaml_file import parse_yaml

    parameters = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or not key:
            raise refusal(f"--set cannot be {pair!r}", "Write it as KEY=VALUE, such as blocks=500")
        if key in parameters or key in ("preset", "seed", "date"):
            raise refusal(f"--set cannot give {key} here", "Give it once, by its own option if it has one")
        parameters[key] = parse_yaml(value, f"--set {key}")
    return parameters


def _check_replaceable(folder: Path) -> None:
    from ...clearing.market.read import session_files
    from ...clearing.tabular.faults import refusal
    from ...clearing.tabular.yaml_file import load_yaml

    if folder.is_dir() and session_files(folder):
        options = load_yaml(folder / "session.yaml") if (folder / "session.yaml").is_file() else None
        if not (isinstance(options, dict) and options.get("synthetic") is True):
            raise refusal("it holds tables that were not generated", "Choose another --out", str(folder))
