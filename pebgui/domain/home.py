"""Where the user's own files live."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    """The data folder: depots, logs, window layout and added profiles. `PEBGUI_HOME` moves it."""
    folder = Path(os.environ.get("PEBGUI_HOME") or platformdirs.user_data_dir("pebgui", False))
    folder.mkdir(parents=True, exist_ok=True)
    return folder
