"""Writes the generated pages, gathers all pages with the files that they link, and runs Sphinx."""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from docs.site import claims, gallery, reference

ROOT = gallery.ROOT
SOURCE, SITE = ROOT / "build/docs-source", ROOT / "build/docs"
_LINK = re.compile(r"\[([^\]]*)\]\((?!https?:|#)([^)#]+)([^)]*)\)")


def generate() -> None:
    pages = reference.pages() | {"gallery.md": reference.NOTE + gallery.page()}
    for name, text in (pages | {"reference/claims.md": claims.page(ROOT / "paper_tables")}).items():
        (ROOT / "docs" / name).parent.mkdir(exist_ok=True)
        (ROOT / "docs" / name).write_text(text)


def _copy(path: Path) -> Path:
    (target := SOURCE / path.resolve().relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(path, target))


def gather(page: Path) -> None:
    """A site has no folders to show, so a link to one becomes its text."""

    def link(found: re.Match) -> str:
        if (target := page.parent / found[2]).is_dir():
            return found[1]
        if target.is_file() and target.suffix not in (".md", ".ipynb"):
            _copy(target)
        return found[0].replace("README.md", "index.md")

    _copy(page).write_text(_LINK.sub(link, page.read_text()))


def contents() -> str:
    """The parts of docs/index.md, as Sphinx's tables of contents."""
    trees = []
    for part in (ROOT / "docs/index.md").read_text().split("\n## ")[1:]:
        paths = ((ROOT / "docs" / found[2]).resolve() for found in _LINK.finditer(part))
        names = "\n".join(str(path.relative_to(ROOT).with_suffix("")) for path in paths)
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{names}\n```")
    return "\n\n```{toctree}\n:hidden:\n\ndocs/index\n```\n\n" + "\n\n".join(trees) + "\n"


def main() -> int:
    generate()
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for pattern in ("README.md", "docs/**/*.md", "experiments/notebooks/*.ipynb"):
        for page in ROOT.glob(pattern):
            gather(page)
    front = (SOURCE / "README.md").rename(SOURCE / "index.md")
    front.write_text(front.read_text() + contents())
    settings = "-c", str(ROOT / "docs/site"), "-d", str(SOURCE / ".trees")
    status = build_main(["-q", "-W", "--keep-going", *settings, str(SOURCE), str(SITE)])
    if not status:
        print(f"The site is {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
