"""What keeps the source easy to find one's way in."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
MODULES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for package in ("pebgui", "hardware", "db")
    for path in (ROOT / package).rglob("*.py")
}
CLASSES = [
    (name, node)
    for name, module in MODULES.items()
    for node in module.body
    if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
]


def test_a_class_name_means_one_thing():
    counts = Counter(node.name for _, node in CLASSES)
    assert [(name, node.name) for name, node in CLASSES if counts[node.name] > 1] == []


def test_each_package_and_each_core_class_says_what_it_is_for():
    packages = [(name, module) for name, module in MODULES.items() if name.endswith("__init__.py")]
    core = [each for each in CLASSES if each[0].startswith(("pebgui/control", "pebgui/planning"))]
    silent = [(name, node) for name, node in packages + core if not ast.get_docstring(node)]
    assert [(name, getattr(node, "name", "")) for name, node in silent] == []
