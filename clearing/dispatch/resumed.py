"""The clock of a run that takes over work which another run has done."""

import copy
import time

from clearrun.clearing.dispatch.clock import Clock


class ResumedClock(Clock):
    """Goes on from where `earlier` stood after `elapsed` seconds, and leaves that clock as it is."""

    def __init__(self, earlier: Clock, elapsed: float) -> None:
        vars(self).update(copy.deepcopy(vars(earlier)))
        self._start = time.perf_counter() - elapsed
