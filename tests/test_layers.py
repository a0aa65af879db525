"""Imports run one way."""

import ast
import re
from pathlib import Path

import pytest

import fsmooth

PACKAGE = Path(fsmooth.__file__).parent
LAYERS = ["__main__", "cli", "__init__", "api", "pipeline", "formats", "report", "methods", "signals", "engine"]
LAYERS += ["threads", "units", "limits", "arrays", "errors"]
FORBIDDEN = {"formats": {"report", "methods", "engine"}}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "layer", sorted({path.stem for path in PACKAGE.glob("*") if path.stem not in ("py", "__pycache__")})
)
def test_a_layer_imports_only_from_below(layer):
    allowed = set(LAYERS[LAYERS.index(layer) :]) - FORBIDDEN.get(layer, set()) | {"__version__"}
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        names = [name.split(".") for name in imports(path)]
        assert {parts[1] for parts in names if parts[0] == "fsmooth"} <= allowed, path
        assert layer == "cli" or "click" not in {parts[0] for parts in names}, path
        assert layer == "engine" or not re.search(r"(np|scipy)\.fft", path.read_text()), path


def test_the_pipeline_knows_no_method_by_name_or_by_its_details():
    for path in PACKAGE.glob("pipeline/**/*.py"):
        used = {name.split(".")[2] for name in imports(path) if name.startswith("fsmooth.methods.")}
        assert used <= {"base", "catalogue", "checked"}, path
        assert not re.search(r"method\.name (==|in)|attr\([\w.]*method|in \w+\.details|details\[", path.read_text()), (
            path
        )
