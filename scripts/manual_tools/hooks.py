"""MkDocs hooks that bring the pages from outside docs/ into the site."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
OUTSIDE = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "CHANGELOG.md"}
LINK = re.compile(r"\[([^\[\]\n]*)\]\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links are written for the repository. One to a file that the site lacks becomes its text."""
    source = Path(page.file.abs_src_path or "")

    def moved(link: re.Match[str]) -> str:
        target = (source.parent / link[2]).resolve()
        if not target.exists():
            raise PluginError(f"{source.relative_to(ROOT)} links to {link[2]}, which is missing")
        target = DOCS / OUTSIDE.get(target, target)
        if not target.is_relative_to(DOCS) or target.is_dir():
            return link[1]
        path = os.path.relpath(target, (DOCS / page.file.src_uri).parent)
        return f"[{link[1]}]({path}{link[3] or ''})"

    return LINK.sub(moved, markdown)
