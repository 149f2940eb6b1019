"""How the package is layered, built and imported."""

import ast
import graphlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import chebfd as cf

PACKAGE = Path(cf.__file__).parent
LAYERS = [
    "_base",
    "_kernels",
    "_chebyshev",
    "_inputs",
    "_tracing",
    "_mesh",
    "_results",
    "_problem",
    "_linear",
    "_eigenvalues",
    "_fd",
    "_digits",
    "_api",
]


def imports_of(node, package):
    """The package's own modules that a module imports when it runs, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom) and node.level:
        base = package[: len(package) - node.level + 1]
        for name in [node.module] if node.module else [alias.name for alias in node.names]:
            yield (*base, *name.split("."))
    for child in ast.iter_child_nodes(node):
        yield from imports_of(child, package)


def test_imports_run_one_way():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        graph[module] = set(imports_of(ast.parse(path.read_text(encoding="utf-8")), module[:-1]))
    order = [*LAYERS, "__init__", "__main__"]
    upwards = [(m, other) for m in graph for other in graph[m] if order.index(other[0]) > order.index(m[0])]
    assert upwards == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 50  # A cycle would raise.


def run(code, folder):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False
    )


def test_a_solve_needs_only_numpy():
    code = "import math, sys, chebfd as cf\n"
    code += "print(cf.solve(cf.Problem((0, math.pi)), 2).eigenvalues, *sys.modules)"
    output = run(code, PACKAGE.parent).stdout
    assert output.startswith("[1. 4.]")
    assert not {"matplotlib", "chebpy", "flint", "mpmath", "scipy", "tqdm"} & set(output.split())


@pytest.mark.parametrize(("left_out", "cause"), [(["*.so", "*.pyd"], "not built"), ([], "other sources")])
def test_a_missing_or_stale_build_names_the_command(tmp_path, left_out, cause):
    shutil.copytree(PACKAGE, tmp_path / "chebfd", ignore=shutil.ignore_patterns("__pycache__", *left_out))
    with (tmp_path / "chebfd" / "_kernels" / "real.pyx").open("a") as source:
        source.write("# A change.\n")
    error = run("import chebfd", tmp_path).stderr
    assert cause in error and "python -m pip install -e ." in error
