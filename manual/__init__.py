"""Makes what is generated in the manual: its reference, its pictures and its site. It is not installed."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
