"""Imports run one way."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import fsmooth

PACKAGE = Path(fsmooth.__file__).parent
LAYERS = ["__main__", "cli", "__init__", "api", "pipeline", "interpret", "formats", "report", "methods", "signals"]
LAYERS += ["engine", "threads", "options", "units", "limits", "arrays", "errors"]
FORBIDDEN = {"formats": {"report", "methods", "engine"}, "interpret": {"report", "methods"}}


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
        assert used <= {"base", "catalogue", "fit", "joint", "sound", "tunable"}, path
        assert not re.search(r"method\.name (==|in)|attr\([\w.]*method|in \w+\.details|details\[", path.read_text()), (
            path
        )


def runtime_imports(path):
    """Yield what a module imports, at its top or in a function, but not for annotations alone."""
    tree = ast.parse(path.read_text())
    tree.body = [
        node for node in tree.body if not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.dump(node.test))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def import_graph():
    paths = [path for path in PACKAGE.glob("**/*.py") if path.stem != "__init__"]
    modules = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in paths}
    return {name: set(runtime_imports(path)) & set(modules) for name, path in modules.items()}


def test_no_modules_import_each_other():
    graph = import_graph()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_no_packages_of_the_engine_import_each_other():
    graph = {}
    for name, imported in import_graph().items():
        if name.startswith("fsmooth.engine."):
            package = name.split(".")[2]
            others = {other.split(".")[2] for other in imported if other.startswith("fsmooth.engine.")}
            graph.setdefault(package, set()).update(others - {package})
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("noise") < order.index("sound")
