"""Running commands, and the code blocks of a page."""

import json
import os
import re
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = CHECKOUT / os.environ.get("KFLEET_BUILD", "build")


def hidden_build():
    """Where the build is while the tests run."""
    return BUILD.with_name(BUILD.name + "-hidden")


def attempt(script, folder, environment):
    return subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def shell(script, folder, environment):
    done = attempt(script, folder, environment)
    assert done.returncode == 0, f"{script}\n{done.stdout[-6000:]}"
    return done.stdout


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def run_page(page, folder, environment, run_elsewhere=()):
    """Runs each block in order. One that is no script is a file, named in its first line."""
    printed = ""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.M | re.S):
        if language == "sh":
            lines = [line for line in text.splitlines() if line.split()[0] not in run_elsewhere]
            printed += shell("\n".join(lines), folder, environment)
        elif language == "python":
            (folder / "block.py").write_text(text)
            printed += shell(".venv/bin/python block.py", folder, environment)
        elif language == "text":
            assert [line for line in text.splitlines() if line not in printed] == []
        else:
            file = folder / text.split()[1]
            file.parent.mkdir(exist_ok=True)
            file.write_text(text)
    assert len(re.findall(r"^```$", page.read_text(), re.M)) == len(
        re.findall(r"^```\w", page.read_text(), re.M)
    ), "each block needs a language"
    return printed
