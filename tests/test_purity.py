"""The rules touch nothing outside their day, and `--help` is light. import-linter checks the layers."""

import ast
import inspect
import re
import subprocess
import sys
from collections import Counter

import pytest

from tests.support import ROOT
from trueup.api import vocabulary

PURE = (
    "bisect",
    "collections",
    "dataclasses",
    "datetime",
    "decimal",
    "difflib",
    "fractions",
    "functools",
    "itertools",
    "math",
    "numpy",
    "operator",
    "typing",
    "zlib",
)
PURE_LEDGER = (
    "business_days",
    "calendar",
    "decimals",
    "engine",
    "errors",
    "events",
    "limits",
    "blocks",
    "money",
    "names",
    "rules",
    "vectors",
    "wording",
)
IMPURE_NAMES = {"open", "print", "input", "float", "eval", "exec", "__import__", "now", "today", "utcnow"}


def nodes(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    return [
        (file.relative_to(ROOT), node) for file in files for node in ast.walk(ast.parse(file.read_text()))
    ]


def imports(folder):
    for file, node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((file, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", ["ledger/rules", "ledger/engine"])
def test_rules_do_no_io_read_no_clock_and_use_no_float(folder):
    allowed = tuple(f"{name}." for name in (*PURE, *(f"ledger.{name}" for name in PURE_LEDGER)))
    assert [each for each in imports(folder) if not f"{each[1]}.".startswith(allowed)] == []
    for file, node in nodes(folder):
        if isinstance(node, ast.Call):
            assert getattr(node.func, "id", getattr(node.func, "attr", "")) not in IMPURE_NAMES, (
                file,
                node.lineno,
            )
        assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), (file, node.lineno)


def test_no_folder_holds_more_than_sixteen_modules():
    files = [file for package in ("ledger", "streams", "trueup") for file in (ROOT / package).rglob("*.py")]
    sizes = Counter(file.parent.relative_to(ROOT) for file in files if file.name != "__init__.py")
    assert sizes
    assert {folder: size for folder, size in sizes.items() if size > 16} == {}


def test_help_imports_nothing_heavy():
    script = "import sys, trueup.cli; trueup.cli.cli(['--help'], standalone_mode=False); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"pydantic", "sqlite3", "faust", "kafka", "fastapi", "numpy", "rich"} & set(modules)


@pytest.mark.parametrize("folder", ["trueup/cli", "trueup/console"])
def test_a_front_end_does_not_reach_through_the_ledger_object(folder):
    """import-linter holds its imports to the API, and this its attributes."""
    inner = ("books", "store", "writer", "_store")
    assert [
        (file, node.lineno)
        for file, node in nodes(folder)
        if isinstance(node, ast.Attribute) and node.attr in inner
    ] == []


def test_every_name_of_the_vocabulary_loads_and_none_takes_a_ledger():
    for name in vocabulary.homes():
        value = getattr(vocabulary, name)
        taken = map(str, value.__annotations__.values()) if inspect.isfunction(value) else ()
        assert not [each for each in taken if re.search(r"\b(Store|Books|DayBook)\b", each)], name
