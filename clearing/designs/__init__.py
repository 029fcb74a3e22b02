"""The registry of market designs. Imports nothing heavy."""

from clearrun.clearing.designs.conventional import CONVENTIONAL
from clearrun.clearing.designs.convex_hull import CONVEX_HULL
from clearrun.clearing.designs.design import Design
from clearrun.clearing.designs.ip import IP
from clearrun.clearing.designs.make_whole import MAKE_WHOLE
from clearrun.clearing.designs.own_rule import own_rule
from clearrun.clearing.designs.uplift import UPLIFT

__all__ = ["DEFAULT", "DESIGNS", "Design", "find_design"]

DESIGNS = {design.name: design for design in (UPLIFT, CONVENTIONAL, IP, CONVEX_HULL, MAKE_WHOLE)}
DEFAULT = UPLIFT


def find_design(name: str) -> Design:
    """The design of that name. Any other name is a user's rule, whose file is not read until it settles."""
    return DESIGNS.get(name) or own_rule(name)
