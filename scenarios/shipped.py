"""The scenarios that come with clearrun."""

from pathlib import Path


def shipped_scenarios() -> dict[str, Path]:
    """Each shipped scenario's file, by name."""
    return {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}


def shipped_scenario(name: str) -> Path | None:
    """The file of `2017`, which may also be written `2017.yaml` or `scenarios/2017.yaml`."""
    return shipped_scenarios().get(name.removeprefix("scenarios/").removesuffix(".yaml"))


def description(file: Path) -> str:
    """What a shipped scenario is for: the comment on its first line."""
    return file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
