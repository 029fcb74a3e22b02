"""A sweep's tables that add up its days. They are computed from the stored ones when they are asked for."""

from . import assets, constraints, owners

TOTALS = {
    total.name: total
    for total in (
        assets.RESPONSE,
        assets.ASSET_TOTALS,
        constraints.CONSTRAINT_TOTALS,
        owners.OWNER_TOTALS,
        owners.OWNER_CHANGES,
    )
}
