"""Compare the engine with the oracle on many more sessions than the tests do, and count the outcomes.

python -m tests.oracle exact --sessions 1000
"""

import argparse
import sys
from collections import Counter

from clearing.settings import Settings
from tests.oracle import checks, test_mixed_order_kinds

CHECKS = {
    "orders": test_mixed_order_kinds.uplift,
    "orders-and-network": test_mixed_order_kinds.with_network,
    "ranks": test_mixed_order_kinds.ranks,
    "uplift": lambda seed: checks.check_uplift_design(
        checks.small_session(seed), checks.uplift_settings(seed)
    ),
    "conventional": lambda seed: checks.check_conventional_design(
        checks.small_session(seed), Settings(design="conventional")
    ),
    "exact": lambda seed: checks.check_exact(checks.session_for_brute_force(seed)),
    "invariance": lambda seed: checks.check_invariance(
        checks.small_session(seed), Settings(design=("uplift", "conventional")[seed % 2]), seed
    ),
}


def main():
    parser = argparse.ArgumentParser("python -m tests.oracle", description=__doc__)
    parser.add_argument("check", choices=CHECKS)
    parser.add_argument("--sessions", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    arguments = parser.parse_args()
    outcomes = Counter()
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.sessions):
        try:
            outcomes[CHECKS[arguments.check](seed)] += 1
        except Exception as error:
            outcomes["failed"] += 1
            print(f"seed {seed}: {error!r}", flush=True)
    print("; ".join(f"{outcome}: {count}" for outcome, count in outcomes.most_common()))
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
