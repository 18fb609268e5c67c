"""Brings the README, the changelog and the examples into the MkDocs site, with their links."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE = {"index.md": "README.md"} | {name: name for name in ("CHANGELOG.md", "LICENSE", "NOTICE")}


def on_files(files: Files, config: Any) -> Files:
    scripts = {f"examples/{path.name}": path for path in (ROOT / "examples").glob("*.py")}
    for name, source in (OUTSIDE | scripts).items():
        place = {"abs_src_path": str(ROOT / source), "inclusion": InclusionLevel.INCLUDED}
        files.append(File.generated(config, name, **place))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the site, the top of the repository and docs/ are one folder."""
    return markdown.replace("](docs/", "](").replace("](../", "](")
