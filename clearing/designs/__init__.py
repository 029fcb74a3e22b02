"""The registry of market designs. Imports nothing heavy."""

from .conventional import CONVENTIONAL
from .convex_hull import CONVEX_HULL
from .design import Design
from .ip import IP
from .make_whole import MAKE_WHOLE
from .own_rule import own_rule
from .uplift import UPLIFT

__all__ = ["DEFAULT", "DESIGNS", "Design", "find_design"]

DESIGNS = {design.name: design for design in (UPLIFT, CONVENTIONAL, IP, CONVEX_HULL, MAKE_WHOLE)}
DEFAULT = UPLIFT


def find_design(name: str) -> Design:
    """The design of that name. Any other name is a user's rule, whose file is not read until it settles."""
    return DESIGNS.get(name) or own_rule(name)
