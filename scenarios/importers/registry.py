"""Every format of `clearrun import`. A new one is a file or folder with an `Importer`, and a name here."""

from ...clearing.tabular.faults import refusal, suggestion
from . import entsoe, epex, gme, jao, madani, nordpool, omie, plants, published, pypsa
from .parts.importer import Importer

IMPORTERS = {
    importer.name: importer
    for importer in (
        gme.IMPORTER,
        omie.IMPORTER,
        nordpool.IMPORTER,
        epex.IMPORTER,
        published.IMPORTER,
        plants.IMPORTER,
        pypsa.IMPORTER,
        madani.IMPORTER,
        jao.IMPORTER,
        entsoe.IMPORTER,
        gme.PRICES_IMPORTER,
    )
}


def importer_of(format: str) -> Importer:
    """Raises InputError for an unknown format."""
    if format not in IMPORTERS:
        raise refusal(f"{format!r} is not a format", suggestion(format, IMPORTERS))
    return IMPORTERS[format]
