"""`clearrun init`: list the shipped scenarios and templates, or copy one."""

from pathlib import Path
from typing import Annotated

import typer

_STUDY = "study.yaml"  # of a template: it is written beside the folder


def command(
    name: Annotated[
        str | None, typer.Argument(help="The scenario or template to copy. Without it, they are listed.")
    ] = None,
) -> None:
    """List the shipped scenarios and templates, or copy one here to edit.

    Examples:
      clearrun init
      clearrun init quickstart
      clearrun sweep quickstart.yaml
      clearrun init plants
      clearrun init published
    """
    from ...clearing.tabular.faults import refusal, suggestion
    from ...scenarios.importers.registry import IMPORTERS
    from ...scenarios.shipped import description, shipped_scenario, shipped_scenarios
    from ..display.terminal import note, print_table

    templates = {key: each.template for key, each in IMPORTERS.items() if each.template}
    if name is None:
        rows = [(key, description(file)) for key, file in shipped_scenarios().items()]
        print_table(("scenario", "what it is"), rows, text_columns=2)
        note("Run one with `clearrun sweep NAME`, or copy it here with `clearrun init NAME`.")
        for key, folder in templates.items():
            study = f" Its study: {description(folder / _STUDY)}" if (folder / _STUDY).exists() else ""
            note(f"`clearrun init {key}` writes a template for `clearrun import {key}`.{study}")
        return
    if name in templates:
        copies = {
            Path("" if file.name == _STUDY else name, file.name): file for file in templates[name].iterdir()
        }
        for taken in filter(Path.exists, [Path(name), *copies]):
            raise refusal("it is here already, and was left as it is", "Rename it first", taken)
        Path(name).mkdir()
        for path, file in copies.items():
            path.write_bytes(file.read_bytes())
        note(f"Wrote the folder {name}. Edit it, then run `clearrun import {name} {name} --out days`.")
        if Path(_STUDY) in copies:
            note(f"Wrote {_STUDY}, a study of those days. Run it with `clearrun sweep {_STUDY}`.")
        return
    original = shipped_scenario(name)
    if original is None:
        raise refusal(
            f"there is no shipped scenario {name!r}", suggestion(name, [*shipped_scenarios(), *templates])
        )
    try:
        with Path(original.name).open("xb") as copy:
            copy.write(original.read_bytes())
    except FileExistsError:
        raise refusal("it is here already, and was left as it is", "Rename it first", original.name) from None
    note(f"Wrote {original.name}. Edit it, then run `clearrun sweep {original.name}`.")
