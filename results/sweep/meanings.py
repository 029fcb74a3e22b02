"""What a sweep's tables hold.

Each text describes a table, and then its columns as `name, name: meaning`. The manual's reference is made
from them, and a test asks for a line on every column.
"""

# For any table whose own text is silent on them.
SHARED = """
compared, value, baseline: What the two sides differ in, a varied key or `case`, and its two values.
days: How many days went into the row.
run: The run's id.
session: The session's name.
added_demand, removed_demand: The MWh that only the run, or only its baseline, bids for.
added_demand_surplus, removed_demand_surplus: The surplus on them, which differences of welfare leave out.
median, p5, p95: Of the days' changes.
up, down, same: On how many days it rises, falls, and stays.
furthest, furthest_session: The largest change of any day, and that day.
without_furthest: The mean change without that day.
noise: How much of a change the search and the blocks could cause by chance.
"""

TABLES = {
    "runs": """
    A row per run that has ended, with or without a result. Also written as CSV.

    good: There is a settled result that passed its audit.
    within_limit, limit_seconds: Whether the search ended by itself within its time limit, and that limit.
    maximised: The welfare column that `bound` and `shortfall` refer to.
    error: Why the run is not `good`.
    failure: With the status `error`: `input`, `exception`, `crash`, `memory`, or `overtime` if it was
        cancelled by force.
    warnings, assumptions: The result's warnings, and what its importer assumed or dropped; one a line.
    unserved, spilled: MWh of hourly purchases at the price cap, and of sales at the floor, that found no
        match. `unserved` includes Italian bids above the national price that their zone cannot serve.
        Rejected blocks and units' orders do not count.
    hours_at_cap, hours_at_floor: Hours in which the `mcp` of some zone with orders is at that limit.
    hours_below_zero: Hours in which some such zone's final price is negative.
    demand, demand_value: The MWh that buyers truly want, with fixed net exports, and their true worth.
    kept_rent: The rent that TSOs keep at the final prices.
    redispatch_volume, redispatch_cost: After a split or a merge: the MWh moved up, and the cost, to fit
        the result of the larger zones to the grid.
    redispatch_unmet: The MWh of other bids that had to give way too, which the cost counts at the price
        limits.
    reference_prices, reference_matched, reference_in_range: How many published prices the session has; how
        many lie within 0.01 of `mcp`; and, with `price_ranges`, within 0.01 of its range.
    reference_mean_error, reference_max_error, reference_pun_error: The absolute errors of `mcp`, and the
        mean one of the PUN.
    reference_blocks, reference_blocks_matched: How many block decisions the exchange published, and how
        many agree.
    group: The session's group; empty in a scenario with none.
    explained, source, date, period_minutes: As in `session.yaml`.
    zones, lines, periods, orders, blocks, flexible, units, stores: How many the session has, with its case
        applied.
    load_seconds: The time to read or generate the session.
    wall_seconds, cpu_seconds: The whole run, without its time in the queue.
    shared_seconds: The part of those times that another run spent on their common dispatch.
    peak_mb: The worker's resident memory, with what it has kept from earlier runs: during the run on
        Linux, and since its start elsewhere.
    node, attempts: Where it ran, and how often it was started.
    key: The hash under which the run is stored.
    """,
    "prices": """
    A row per zone and period.

    start: The period's start in UTC, where the session has a date.
    reference_price: The published price, where the session has it.
    """,
    "uplifts": """
    A row per zone, period and kind with accepted energy.

    kind: `step`, `interpolated`, `pun`, `unit`, `block`, `flexible`, or `tso` for the lines that the zone
        sends on.
    contributed, compensated: Euros paid and received. The orders' two sums are equal; the TSOs'
        contribution works through prices, and is on top.
    max_uplift: The largest contribution for a MWh.
    energy: The accepted MWh.
    buyers_contributed, buyers_compensated: The buyers' part.
    """,
    "participants": """
    A row per named participant with accepted energy.

    energy, bought, sold: MWh. The first is the sum of the others.
    payment: Paid less received, uplifts included.
    uplift: Contributed less compensated.
    surplus: At its true values, after settlement.
    """,
    "settlement": """
    A result's `surplus`, summed by `zone`, `kind` and `side`.
    """,
    "owners": """
    Who ends up with the welfare, also owners that bid and got nothing.
    """,
    "shortages": """
    A row per zone and period that fell short.

    unserved, spilled: As in `runs`.
    """,
    "lines": """
    A row per line.

    from_zone, to_zone: Its two ends.
    """,
    "assets": """
    A row per asset that the run's case adds.

    asset, mw: Its name and size.
    hours: The length of the day.
    available, sold, bought: The MWh that a generator offered, and those that the asset traded.
    revenue: Sales less purchases, with side payments and levies.
    cost, profit: The true cost of its output, and `revenue` less that.
    baseload_price: The plain mean of its zone's price.
    capture_price: That price, weighted by the asset's sales.
    capture_rate: `capture_price` over `baseload_price`.
    """,
    "constraints": """
    A row per network limit that has a shadow price.

    kind, id, direction: As in a result's table.
    hours_binding: The hours in which it has one.
    value: The shadow price summed over the hours: the euros that one more MW is worth.
    max_shadow_price: The largest in any period.
    """,
    "slopes": """
    A row per zone of a rebuilt day.

    mw_per_euro: The `response` of the session's `slopes`.
    origin, window_days, price_reach, position_reach: As in that table.
    """,
    "at_response": """
    A rebuilt day's main figures, at half, once and twice its zones' response.

    figure, subject: What is measured: a `price` has a zone as its subject, and a `revenue` an asset.
    factor, value: The factor on the response, and the figure there.
    """,
    "origins": """
    A row per zone that a split or a merge has made, and zone that it came from.

    origin: The zone that it came from.
    """,
    "arrangements": """
    Who pays on each day of a split or a merge. `zone` is always the smaller zone.

    arrangement: `before` or `after` the change of zones, with the case's other changes in both.
    party: `buyers`, `sellers` or `stores`; `outside` for foreign trade; `network` for the rent; and, where
        zones are larger than the grid's, `redispatch`, its `markup`, and `unmet`.
    energy, money: MWh, and the euros received less those paid.
    surplus: Adds up to the true welfare less the cost of redispatch.
    """,
    "concentration": """
    Who could move the price: a row per area, period and large or pivotal owner.

    area, zones: A zone, or connected zones that share a price; and how many they are.
    offered: The MW offered there.
    demand: The MW that take the price: bids at the cap, or 100 EUR/MWh above the price, since in Iberia
        nobody bids the cap.
    hhi: The sum of the owners' squared shares of the offers: 10,000 for a single seller.
    share: This owner's.
    import_room: That of the borders and lines, as far as other owners elsewhere have power to spare. In a
        flow-based region it is the most that one partner could send, or the actual import if that is more,
        so it errs low. Ramps and line sets are left out.
    rsi: The residual supply index: the others' offers plus `import_room`, over `demand`.
    pivotal: Whether `rsi` is below 1, so that the demand cannot be met without this owner.
    """,
    "timings": """
    A row per step of the clearing.

    step, seconds: Its name, and its time.
    """,
    "comparison": """
    A row per pair of runs that differ in one thing. Its labels are those of the run that is not the
    baseline.

    baseline_run: The id of the baseline.
    both_good: Whether both runs are good. Otherwise the differences are empty.
    <figure>, <figure>_baseline, <figure>_difference: For each main figure of `runs`: the run's, the
        baseline's, and the first less the second. For welfare, that difference is at true values and on
        the demand that both bid for.
    mean_price_difference, mean_abs_price_difference, max_abs_price_difference: Of the final prices, by
        time, with a new zone against those that it came from.
    """,
    "zone_pairs": """
    For a pair of runs whose zones differ: each new zone, with each zone that it came from.

    baseline_run, baseline_zone: The baseline, and its zone.
    area: The least group of zones that both runs have whole, so that their money compares.
    """,
    "demand_changes": """
    A row per pair of runs, and owner whose demand differs between them.

    baseline_run: The id of the baseline.
    kind: `exchanges` for fixed trade; otherwise empty.
    """,
    "spread": """
    A row per comparison and figure: how much it changes, and how that is spread over the days.

    figure, unit: A column of `runs`, and its unit.
    failed: The days left out, since one of the two runs is not good.
    level, baseline_level, difference: Each side's mean, and the first less the second. For `max_uplift`,
        each level is the largest of all days.
    low, high: The 95 % interval of `difference`; empty with too few days.
    block_days: The days to each of that interval's degrees of freedom.
    worst, worst_session, worst_run: The day that does most harm: the largest rise in a price, a payment or
        a shortage, or the largest fall in welfare. Where neither way is a harm, the furthest.
    least, most: What `difference` could become if each run were improved by up to its `gap`.
    """,
    "zone_changes": """
    A row per comparison and zone: how its price moves.

    baseline_zone: The zone that it came from, which is itself unless zones were split or merged.
    price, baseline_price, change: Each side's mean final price, and the first less the second.
    """,
    "league": """
    The designs side by side: the means of a day, over the sessions that all of them cleared.

    welfare_at_declared_cost, shortfall, gap, buyer_price, side_payments, levy, seconds: As in `runs`.
    make_whole, uncovered_losses, lost_opportunity: The scorecard.
    paradoxically_accepted, paradoxically_rejected: How many blocks, flexible orders and units.
    gain_from_deviating: The most that any one owner gains, where the scenario has `deviations`.
    cut_short: How many runs met their time limit.
    place: One more than the designs that have more welfare, whatever the gaps hide. Equal places are tied.
    """,
    "variants": """
    A row per variant.

    name, runs, failed: Its name in the report, and how many runs it has, and how many failed.
    same_as, reason: An earlier variant with the same results on every session, and why, if that is known.
    """,
    "sensitivity": """
    For cases on rebuilt days: how far each change rests on the estimated slopes.

    figure, subject: As in `at_response`. Welfare is left out where a case changes demand or zones.
    at_half, change, at_twice: The mean change against `base`, at half, once and twice the response.
    """,
    "who_pays": """
    The means of a day of `arrangements`, before and after a split or a merge.

    party: As in `arrangements`.
    energy_before, energy_after, surplus_before, surplus_after: Its MWh and its surplus.
    change: In its surplus. The column adds up to the gain, redispatch included.
    price_before, price_after: What buyers pay, or sellers get, for a MWh.
    """,
    "strategies": """
    A row per try of `deviations`: one owner with one strategy on one session.

    A try is a run, but it has rows only in `runs`, `comparison`, `prices`, `owners` and `screened`.

    strategy, kind: Its name, and what sort of strategy it is.
    gain, surplus_before: The owner's surplus less that in `base`, and that in `base`. Both are at its true
        values and minimum incomes, with its purchases counted against its sales.
    sold_change: In the owner's MWh.
    buyer_price_change, welfare_change, side_payments_change: In the whole market.
    breaks_entry_rule: Whether screening objects to the bid. It is cleared all the same, unless `screen` is
        `drop`.
    """,
    "deviations": """
    A row per session and owner: its most gainful try. Where none gains, it keeps its bids.

    tried, failed: How many tries it had, and how many of them have no good result.
    """,
    "response": """
    A row per point of a response curve, and zone. It keeps the days that all the curve's points cleared.

    curve, parameter, value: The case, its key that has a list or a range, and the value at this point.
    mean_price, min_price, max_price: Over the hours.
    mean_price_change: Against `base`. A new zone's is against the mean of those that it came from.
    hours_below_zero: Those with a negative price.
    """,
    "asset_totals": """
    A row per asset that a case adds, over all days.

    profit_per_mw: `profit` over `mw`.
    """,
    "constraint_totals": """
    A row per network limit that binds, over all days. The dearest comes first.

    days_binding: The days on which it binds.
    """,
    "owner_totals": """
    Who ends up with the welfare, over all days.

    by, name: A participant, zone, technology or owner. Under each `by` the surpluses add up to the true
        welfare, with the rows `(fixed exchanges)`, `(network)` and `(not stated)`.
    days: Those on which it bid.
    bought, sold: MWh.
    surplus, surplus_mean: At true values and after settlement: in all, and on a mean day.
    buyer_surplus, seller_surplus: That of its purchases, and of its sales.
    surplus_at_declared_cost: With each running unit charged its required income.
    """,
    "owner_changes": """
    Who gains and who loses in each comparison, on the volume that both runs bid for.

    by, name: As in `owner_totals`. Zones that were split or merged count as one, and redispatch is left
        out.
    days_gained, days_lost: The days on which its surplus rises, and falls.
    change, change_mean: In its surplus: in all, and on a mean day.
    buyer_change, seller_change: In that of its purchases, and of its sales.
    change_at_declared_cost: With each running unit charged its required income.
    """,
}
