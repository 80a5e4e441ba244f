"""Make a MkDocs site of pages that are written to be read in the repository.

The site gains the pages of the repository's root, the generated reference, and a page for each
source file that the manual links to. Links are rewritten to match, and MkDocs then checks them.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from docsite.reference import reference_pages

ROOT = Path(__file__).parents[1]
ROOT_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
}
WRITTEN = {uri: path for path, uri in ROOT_PAGES.items()} | {
    page.name: f"docs/{page.name}" for page in ROOT.glob("docs/*.md")
}
"""The path in the repository of each written page of the site."""
_RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    added = {uri: (ROOT / path).read_text() for path, uri in ROOT_PAGES.items()}
    added |= reference_pages() | {"site.css": (ROOT / "docsite" / "site.css").read_text()}
    for page in WRITTEN.values():
        for link in _RELATIVE_LINK.findall((ROOT / page).read_text()):
            path = _linked_path(page, link)
            if _site_uri(path).startswith("source/") and (ROOT / path).is_file():
                added[_site_uri(path)] = _source_page(path)
    for uri, content in added.items():
        files.append(File.generated(config, uri, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if (path := WRITTEN.get(page.file.src_uri)) is None:
        return markdown
    markdown = _RELATIVE_LINK.sub(lambda link: _site_uri(_linked_path(path, link[0])), markdown)
    if page.file.src_uri == "reference.md":
        markdown += "".join(f"\n- [{Path(uri).stem.title()}]({uri})" for uri in reference_pages())
    return markdown


def _linked_path(page: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _site_uri(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return ROOT_PAGES.get(path, f"source/{path}.md")


def _source_page(path: str) -> str:
    language = {".py": "python", ".toml": "toml", ".yml": "yaml"}.get(Path(path).suffix, "text")
    return f"# `{path}`\n\n````{language}\n{(ROOT / path).read_text()}````\n"
