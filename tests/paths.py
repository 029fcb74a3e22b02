"""Where the checkout is, and the real data beside it, which users do not have."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
