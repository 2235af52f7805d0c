"""The rules of docs/architecture.md."""

import ast
import re

from support import ROOT

PACKAGE = ROOT / "src/mpset"
ROOMS = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)


def nodes(kind):
    for path in sorted(PACKAGE.glob("*/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, kind):
                yield path.relative_to(PACKAGE), node


def test_a_room_imports_only_from_earlier_ones():
    assert sorted(ROOMS) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
    upward = [
        f"{path} imports {node.module}"
        for path, node in nodes(ast.ImportFrom)
        if (parts := node.module.split("."))[0] == "mpset"
        and set(parts[1:2]) & set(ROOMS[ROOMS.index(path.parts[0]) + 1 :])
    ]
    assert upward == []


def test_no_module_uses_a_private_name_of_another():
    defined = {(path, node.name) for path, node in nodes(ast.FunctionDef)}
    attributes = list(nodes(ast.Attribute))
    defined |= {(path, node.attr) for path, node in attributes if isinstance(node.ctx, ast.Store)}
    # Those of named tuples, and Keras's only way to a weight's initialiser.
    of_libraries = ("_replace", "_asdict", "_fields", "_make", "_initializer")
    foreign = [
        f"{path}: {ast.unparse(node)}"
        for path, node in attributes
        if re.match("_[a-z]", node.attr)
        and (path, node.attr) not in defined
        and node.attr not in of_libraries
        and ast.unparse(node.value) not in ("self", "os")
    ]
    foreign += [
        f"{path} imports {alias.name}"
        for path, node in nodes(ast.ImportFrom)
        for alias in node.names
        if re.match("_[a-zA-Z]", alias.name)
    ]
    assert foreign == []
