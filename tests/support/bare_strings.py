"""Finds errors and notes whose words would reach a Japanese user in English."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
ERRORS = {
    name
    for path in ROOT.glob("jmarain_*/**/*.py")
    for name in re.findall(r"^class ([A-Z]\w+Error)", path.read_text("utf-8"), re.MULTILINE)
}
SHOWN = ERRORS | {"note", "tell", "echo", "progress", "warning", "BadParameter"}
TEMPLATES = {"say": 1, "say_count": 2, "say_as": 2}


def is_bare(node):
    """Whether it is a string with words in it, an f-string, or something glued together."""
    match node:
        case ast.Constant(value=str(text)):
            return bool(re.search("[A-Za-z]", text))
        case ast.JoinedStr() | ast.BinOp():
            return True
        case ast.IfExp():
            return is_bare(node.body) or is_bare(node.orelse)
        case ast.Call(func=ast.Attribute(attr="join" | "format") as method):
            return isinstance(method.value, ast.Constant)
        case ast.Call(func=ast.Name(id="joined"), args=[ast.List(elts=parts), *_]):
            return any(map(is_bare, parts))
    return False


def bare_calls(source):
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        templates = call.args[: TEMPLATES.get(name, 0)]
        if (name in SHOWN and any(map(is_bare, call.args[:1]))) or not all(
            isinstance(template, ast.Constant) for template in templates
        ):
            yield call.lineno, ast.unparse(call)[:80]


def bare_strings():
    return [
        (path.relative_to(ROOT).as_posix(), line, call)
        for package in ("jmarain_core", "jmarain_cli", "flows")
        for path in sorted((ROOT / package).rglob("*.py"))
        if path.name != "language.py"
        for line, call in bare_calls(path.read_bytes())
    ]
