"""Data that ships with the program: the demo depot, device profiles, examples and icons."""

from pathlib import Path

ROOT = Path(__file__).parent
DEMO_DEPOT = ROOT / "demo.toml"
