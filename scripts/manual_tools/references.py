"""Usage: references.py PROGRAM FOLDER

Writes the references of the keys, the commands, Python and C++ from their declarations.
"""

import ast
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

FRONT = Path(__file__).resolve().parents[2] / "host/front"
NOTICE = "<!-- scripts/manual writes this page from the declarations. -->\n\n"

KEYS = """# Keys

A [study](../studies.md) sets these in its file, or with `--set KEY=VALUE`. A word in capitals
stands for one of the model's names. `kfleet init MODEL --all` prints a model's keys with its own
defaults.

- A key's *twin* is the same key under `filter.`, and is what the filter assumes. A twin that
  *follows* its key has the key's value unless you give it another.
- A key's *stage* says what a [sweep](../sweeps.md) over it costs. The points of a `row` key share
  one timeline and one launch. Each value of a `timeline` key needs a timeline of its own. A `host`
  key never reaches a kernel.
"""


def printed(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def listed(text: str, heading: str) -> list[str]:
    """The first word of each indented line under a heading."""
    return re.findall(r"^  (\S+)", text.split(heading + "\n")[1].split("\n\n")[0], re.MULTILINE)


def fenced(language: str, code: str) -> str:
    lines = "\n".join(line.rstrip() for line in code.strip().splitlines())
    return f"```{language}\n{lines}\n```\n"


def keys(program: str) -> Iterator[str]:
    yield KEYS
    yield printed(program, "keys").strip() + "\n"
    for model in listed(printed(program, "list"), "Models"):
        yield f"## The keys of {model}\n"
        yield printed(program, "keys", model).strip() + "\n"


def commands(program: str) -> Iterator[str]:
    yield "# Commands\n\n[Studies](../studies.md) shows them at work, and has the exit codes.\n"
    overview = printed(program, "--help")
    yield fenced("text", overview)
    for command in listed(overview, "Subcommands:"):
        summary, _, rest = printed(program, command, "--help").partition("\n")
        yield f"## kfleet {command}\n\n{summary}.\n"
        yield fenced("text", rest)


def signature(function: ast.FunctionDef, name: str = "") -> str:
    parameters = re.split(r", (?=[*/]|\w+:|self)", ast.unparse(function.args))
    result = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    head = f"kfleet.{name or function.name}("
    line = f"{head}{', '.join(parameters)}){result}"
    if len(line) <= 100:
        return line
    return head + "".join(f"\n    {each}," for each in parameters) + f"\n){result}"


def members(body: list[ast.stmt]) -> Iterator[str]:
    """A field's text is the string after it."""
    for member, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(member, ast.AnnAssign) and isinstance(after, ast.Expr):
            name, text = ast.unparse(member.target), ast.literal_eval(after.value)
            yield f"- `{name}: {ast.unparse(member.annotation)}`. {text}"
        elif isinstance(member, ast.FunctionDef) and member.returns and member.name[0] != "_":
            yield f"- `{member.name}: {ast.unparse(member.returns)}`. {ast.get_docstring(member)}"


def python(program: str) -> Iterator[str]:
    yield "# Python\n\n[The guide](../python.md) has examples.\n"
    modules = {
        file.name: ast.parse(file.read_text())
        for file in sorted((FRONT / "python/kfleet").glob("*.py*"))
    }
    declared = {
        node.name: node
        for module in modules.values()
        for node in module.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }
    public = next(
        ast.literal_eval(node.value)
        for node in modules["__init__.py"].body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
    )
    for name in public:
        node = declared[name]
        yield f"## {name}\n"
        if isinstance(node, ast.FunctionDef):
            yield fenced("python", signature(node))
        if not (text := ast.get_docstring(node)):
            sys.exit(f"error: kfleet.{name} has no docstring")
        yield text + "\n"
        if isinstance(node, ast.ClassDef) and (found := list(members(node.body))):
            yield "\n".join(found) + "\n"

    # The package makes these from the table of kinds, as the program does its commands.
    call = next(n for n in declared["StudyFunction"].body if isinstance(n, ast.FunctionDef))
    call.args.posonlyargs.pop(0)
    for kind in listed(printed(program, "--help"), "Subcommands:"):
        summary, _, options = printed(program, kind, "--help").partition("\n")
        if kind not in public and "--set" in options and "--out" in options:
            yield f"## {kind}\n"
            yield fenced("python", signature(call, kind))
            yield f"{summary}, as `kfleet {kind}` does. Other keywords set the study's keys.\n"


def cpp() -> Iterator[str]:
    header = next(FRONT.rglob("kfleet.hpp")).read_text()
    opening, body = header.split("inline namespace v1 {\n")
    yield "# C++\n\nInclude `kfleet/kfleet.hpp`; [installing](../install.md) has an example.\n"
    yield "\n".join(re.findall(r"^// (.*)", opening.split("#include")[0], re.MULTILINE)) + "\n"
    comment: list[str] = []
    code: list[str] = []
    for line in body.split("}  // namespace")[0].splitlines():
        if not code and line.startswith("///"):
            comment.append(line.removeprefix("/// "))
        elif code or line:
            code.append(line)
            text = "\n".join(code)
            if text.count("{") == text.count("}") and line.endswith((";", "}")):
                name = re.findall(r"(\w+)(?: \{|\()", code[0])[0]
                yield "\n".join([f"## {name}", *([""] if comment else []), *comment]) + "\n"
                is_inline = text.startswith("inline ")
                yield fenced("cpp", text[7:].split(" {\n")[0] + ";" if is_inline else text)
                comment, code = [], []


def main(program: str, folder: str) -> None:
    pages = {
        "keys": keys(program),
        "commands": commands(program),
        "python": python(program),
        "cpp": cpp(),
    }
    for name, parts in pages.items():
        Path(folder, f"{name}.md").write_text(NOTICE + "\n".join(parts))


if __name__ == "__main__":
    main(*sys.argv[1:])
