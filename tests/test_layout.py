"""Imports point one way."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {"jmarain_core": "jmarain_core", "jmarain_flows": "flows", "jmarain_cli": "jmarain_cli"}
# From the bottom up, as docs/architecture.md draws them. Each may import only from lines above it.
LAYERS = [
    "language",
    "errors progress grid times __version__",
    "extras text web_client windows",
    "locations grib",
    "store tables",
    "places periods sources",
    "settings folding xarray_backend",
    "answers fields",
    "questions ingest",
    "heavy_rain gauges",
    "cluster",
    "design verify",
    "export",
    "pictures",
    "viewer design_report",
    "__init__",
    "jmarain_flows",
    "jmarain_cli",
]
HEIGHT = {room: height for height, rooms in enumerate(LAYERS) for room in rooms.split()}


def room_of(module):
    package, *inner = module.split(".")
    if package != "jmarain_core":
        return package
    is_public_name = not inner or not (
        inner[0] == "__version__" or list((ROOT / package).glob(f"{inner[0]}*"))
    )
    return "__init__" if is_public_name else inner[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name != "jmarain_core")
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0 or path.parent.name == "flows", f"{path} hides an import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    crossings = {
        (
            room_of(".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])),
            room_of(module),
        )
        for package, folder in PACKAGES.items()
        for path in (ROOT / folder).rglob("*.py")
        for module in imports(path)
        if module.partition(".")[0] in PACKAGES
    }
    assert len(crossings) > 100
    assert {(a, b) for a, b in crossings if a != b and HEIGHT[a] <= HEIGHT[b]} == set()
