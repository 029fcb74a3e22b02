"""A PyPSA network as a session for each day of its snapshots, with a zone for each bus."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from ....clearing.tabular.faults import refusal
from ..parts.day import Days
from ..parts.downloads import Download, folder_names
from ..parts.importer import Choices, Importer
from .files import csv_files, read_network
from .grid import mesh_of
from .network import Network, named
from .snapshots import read_snapshots
from .unfit import not_electric, refuse_unfit


def days(downloads: list[Download], choices: Choices) -> Days:
    """Sessions are named by their days, after their network's name if there are several."""
    from .horizon import held_day, with_solution  # it loads the engine, which no other format needs

    folders: dict[Path, dict[str, Download]] = defaultdict(dict)
    for download in downloads:
        if download.name.endswith(".nc"):
            folders[Path(download.place).resolve()] = csv_files(download)
        elif download.name.endswith(".csv"):
            folders[Path(download.place).resolve().parent][download.name] = download
    names = folder_names(folder for folder, files in folders.items() if "buses.csv" in files)
    if not names:
        raise refusal(
            "no network was found", "Give a .nc file, or the folder with buses.csv that PyPSA exports"
        )
    found: Days = {}
    for folder, name in names.items():
        snapshots = read_snapshots(folders[folder].get("snapshots.csv"))
        network = read_network(name, folders[folder], snapshots, choices.drop)
        refuse_unfit(network)
        network.notes.extend(_notes(network))
        mesh = mesh_of(network)
        build = partial(held_day, with_solution(network, mesh, snapshots.days), mesh)
        prefix = f"{name}-" if len(names) > 1 else ""
        found |= {prefix + day.name: partial(build, day) for day in snapshots.days}
    return found


def _notes(network: Network) -> list[str]:
    size = "their optimised size" if network.solved else "their given size, since the network is unsolved"
    lists = {"These buses are not electricity, though each is a zone": not_electric(network)}
    for kind, items in network.extendable.items():
        lists[f"These {kind} are extendable, and keep {size}"] = items
    return [f"{text}: {named(items)}." for text, items in lists.items() if items.height]


IMPORTER = Importer(name="pypsa", reads="a PyPSA network, as netCDF or a folder of CSV files", days=days)
