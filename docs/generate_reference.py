"""Write the manual's command and API reference from the code: python docs/generate_reference.py.

The pages are committed, so that they can be read in a clone. A test checks that they are current.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from typer.main import get_command

import headwise
from headwise.cli.commands import app

FOLDER = Path(__file__).resolve().parent / "reference"
NOTE = "<!-- Written by docs/generate_reference.py. Change the code, and run that again. -->"
LINE_LENGTH = 88  # a longer signature gets a line for each parameter

COMMANDS_INTRODUCTION = """\
Each command prints the same options with `--help`, and `headwise --version` prints the version.
Other pages describe the [sources](sources.md) that the commands read, and their
[outputs and exit statuses](outputs.md)."""

API_INTRODUCTION = """\
These names are the whole public interface of the package `headwise`. Every submodule is private.
[Tracking from Python](../guides/python.md) has examples, and [axes and states](conventions.md)
gives the units and signs. The attributes of a `Pose` mean the same as the
[columns of the CSV](outputs.md#the-csv). Results and cameras are frozen dataclasses.

In the signatures, `Pixels` is a NumPy array of `uint8`, and `Array` is one of floats. `FileName` is
a string or a path, `SourceName` is any [source](sources.md), and `Point` is `(x, y, z)`."""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in [header, *rows]]
    first, *rest = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def parameter_row(parameter) -> list[str]:
    """An argument or an option: how it is written, its help and its default."""
    if parameter.param_type_name == "argument":
        return [f"`{parameter.name.upper()}`", parameter.help or "", ""]
    value = "" if parameter.is_flag else f" {parameter.metavar or 'NUMBER'}"
    names = [*sorted(parameter.opts, key=len), *parameter.secondary_opts]
    default = parameter.default
    shown = "" if default is None or parameter.is_flag else f"`{default}`"
    written = ", ".join(f"`{name}{value}`" for name in names)
    return [written, parameter.help or "", "Required" if parameter.required else shown]


def usage(name: str, command) -> str:
    words = ["headwise", name]
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            word = parameter.name.upper() + "..." * (parameter.nargs != 1)
            words.append(word if parameter.required else f"[{word}]")
    has_options = any(parameter.param_type_name == "option" for parameter in command.params)
    return " ".join(words + ["[OPTIONS]"] * has_options)


def commands_page() -> Iterator[str]:
    commands = get_command(app).commands
    yield from ("# Commands", NOTE, COMMANDS_INTRODUCTION)
    links = [[f"[`{name}`](#{name.replace(' ', '-')})", c.help] for name, c in commands.items()]
    yield table(["Command", "What it does"], links)
    for name, command in commands.items():
        yield from (f"## {name}", command.help, f"```text\n{usage(name, command)}\n```")
        if rows := list(map(parameter_row, command.params)):
            yield table(["Argument or option", "Meaning", "Default"], rows)


def signature(name: str, function: ast.FunctionDef) -> str:
    """As the source has it, without `self`."""
    arguments = function.args

    def written(argument: ast.arg, default: ast.expr | None) -> str:
        return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")

    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    parts = [each for each in map(written, arguments.args, defaults) if each not in ("self", "cls")]
    if arguments.kwonlyargs:
        parts += ["*", *map(written, arguments.kwonlyargs, arguments.kw_defaults)]
    if arguments.kwarg:
        parts.append(f"**{ast.unparse(arguments.kwarg)}")
    result = "" if function.name == "__init__" else f" -> {ast.unparse(function.returns)}"
    text = f"{name}({', '.join(parts)}){result}"
    if len(text) > LINE_LENGTH:
        text = "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])
    return f"```text\n{text}\n```"


def description(node: ast.ClassDef | ast.FunctionDef) -> Iterator[str]:
    """The docstring's paragraphs, with a section of arguments or attributes as a table."""
    for paragraph in filter(None, (ast.get_docstring(node) or "").split("\n\n")):
        title, _, body = paragraph.partition("\n")
        if kind := {"Args:": "Argument", "Attributes:": "Attribute"}.get(title):
            entries = re.sub(r"\n +", " ", textwrap.dedent(body)).splitlines()
            pairs = (entry.split(": ", 1) for entry in entries)
            yield table([kind, "Meaning"], [[re.sub(r"\w+", r"`\g<0>`", a), b] for a, b in pairs])
        else:
            yield paragraph


def class_section(node: ast.ClassDef, lines: list[str]) -> Iterator[str]:
    def comment(statement: ast.stmt) -> str:
        text = lines[statement.end_lineno - 1].partition("  # ")[2]
        return text[:1].upper() + text[1:]

    attributes, values, methods = [], [], []
    for member in node.body:
        match member:
            case ast.FunctionDef(name="__init__"):
                yield signature(node.name, member)
            case (
                ast.FunctionDef(name=name)
                | ast.AnnAssign(target=ast.Name(id=name))
                | ast.Assign(targets=[ast.Name(id=name)])
            ) if name.startswith("_"):
                pass
            case ast.AnnAssign(target=ast.Name(id=name), annotation=kind):
                attributes.append([f"`{name}`", f"`{ast.unparse(kind)}`", comment(member)])
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                values.append([f"`{name}`", f"`{ast.unparse(value)}`", comment(member)])
            case ast.FunctionDef(name=name, decorator_list=[ast.Name(id="property")]):
                # A property with no docstring is there for the package's own use.
                if meaning := " ".join((ast.get_docstring(member) or "").split()):
                    attributes.append([f"`{name}`", f"`{ast.unparse(member.returns)}`", meaning])
            case ast.FunctionDef(decorator_list=[] | [ast.Name(id="classmethod")]):
                methods.append(member)
    yield from description(node)
    if node.bases:
        yield f"It derives from {' and '.join(f'`{ast.unparse(base)}`' for base in node.bases)}."
    if attributes:
        yield table(["Attribute", "Type", "Meaning"], attributes)
    if values:
        yield table(["Member", "Value", "Meaning"], values)
    for method in methods:
        yield from (f"### {node.name}.{method.name}", signature(method.name, method))
        yield from description(method)


def api_page() -> Iterator[str]:
    def rank(name: str) -> tuple[bool, bool, bool]:
        """Functions, then trackers, then other classes, then errors."""
        return name.endswith(("Error", "Warning")), name[0].isupper(), "Track" not in name.title()

    yield from ("# Python API", NOTE, API_INTRODUCTION)
    for name in sorted(headwise.__all__, key=rank):
        source = Path(inspect.getfile(getattr(headwise, name))).read_text("utf-8")
        node = next(each for each in ast.parse(source).body if getattr(each, "name", "") == name)
        yield f"## {name}"
        if isinstance(node, ast.ClassDef):
            yield from class_section(node, source.splitlines())
        else:
            yield from (signature(name, node), *description(node))


def pages() -> dict[Path, str]:
    blocks = {"commands.md": commands_page(), "python.md": api_page()}
    return {FOLDER / name: "\n\n".join(page) + "\n" for name, page in blocks.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
