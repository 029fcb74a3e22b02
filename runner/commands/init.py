"""`clearrun init`: list the shipped scenarios and templates, or copy one."""

from pathlib import Path
from typing import Annotated

import typer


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
        for key in templates:
            note(f"`clearrun init {key}` writes a template for `clearrun import {key}`.")
        return
    if name in templates:
        if Path(name).exists():
            raise refusal("it is here already, and was left as it is", "Rename it first", name)
        Path(name).mkdir()
        for file in templates[name].iterdir():
            Path(name, file.name).write_bytes(file.read_bytes())
        note(f"Wrote the folder {name}. Edit it, then run `clearrun import {name} {name} --out days`.")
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
