"""Italian days and prices, as GME publishes them."""

from clearrun.scenarios.importers.gme import prices, tables
from clearrun.scenarios.importers.parts.importer import Importer
from clearrun.scenarios.importers.parts.references import price_addition

IMPORTER = Importer(
    name="gme",
    reads="the OpenEUPHEMIA project's tables of Italian days",
    days=tables.days,
    borders=("fixed", "priced", "none"),
)
PRICES_IMPORTER = Importer(
    name="gme-prices", reads="GME's day-ahead prices", addition=price_addition(prices.published)
)
