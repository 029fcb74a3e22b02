"""Branches, long-term allocations, set limits and position limits, written on every line's flow."""

from tests.oracle.program import INF, combine

ENDS = ("from_zone", "to_zone")


def add_levels(program, rows, key, columns, levels):
    """Bound `levels`, which maps an owner and a period to its terms and its constant."""
    given = {(row[key], row["period"]): row for row in rows}
    for (owner, period), (terms, constant) in levels.items():
        if row := given.get((owner, period), given.get((owner, None))):
            up, down = (INF if row[column] is None else row[column] for column in columns)
            program.row(terms, -down - constant, up - constant)


def areas(lines, branches):
    """For each flow-based zone, the zones that lines or shared branches join it to."""
    joins = [{line[end] for end in ENDS} for line in lines] + [loaded_by(branch) for branch in branches]
    area = {}
    for zones in joins:
        joined = frozenset(zones).union(*(area.get(zone, ()) for zone in zones))
        area |= dict.fromkeys(joined, joined)
    return area


def loaded_by(branch):
    return {key.removeprefix("ptdf_") for key, factor in branch.items() if key.startswith("ptdf_") and factor}


def add_domain(program, lines, branches, flow, patched):
    """The convex hull of the branches and the allocations, with the branches' share `s` of each area."""
    lines = [line for line in lines if line["flow_based"]]
    area, share, allocated = areas(lines, branches), {}, {}
    for line in lines:
        if line["lta_forward"] or line["lta_backward"]:
            place = area[line["from_zone"]], line["period"]
            share[place] = s = share[place] if place in share else program.column(0, 1)
            sent = allocated[line["id"], line["period"]] = program.column(-INF, INF)
            program.row({sent: 1, s: line["lta_forward"]}, high=line["lta_forward"])
            program.row({sent: -1, s: line["lta_backward"]}, high=line["lta_backward"])
    for branch in branches:
        period = branch["period"]
        least, load = 0 if (branch["id"], period) in patched else -INF, {}
        for line in lines:
            if line["period"] == period:
                factor = branch[f"ptdf_{line['from_zone']}"] - branch[f"ptdf_{line['to_zone']}"]
                load |= {column: max(way * factor, least) for column, way in flow[line["id"], period].items()}
                if (line["id"], period) in allocated:
                    load[allocated[line["id"], period]] = -factor
        s = share.get((area.get(min(loaded_by(branch), default=None)), period))
        if s is None:
            program.row(load, high=branch["ram"])
        else:
            program.row(combine((1, load), (-branch["ram"], {s: 1})), high=0)
