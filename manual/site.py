"""MkDocs hooks that bring in the pages outside `docs`, so that a link serves the site and the repository."""

import posixpath
import re

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

# Each one's place in the repository, by its place in the site.
OUTSIDE = {
    "changelog.md": "CHANGELOG.md",
    "contributing.md": "CONTRIBUTING.md",
    "reference/data.md": "scenarios/generators/data/README.md",
    "LICENSE.txt": "LICENSE",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = posixpath.dirname(config.config_file_path)
    for place, source in OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=f"{root}/{source}"))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = page.file.src_uri
    folder = posixpath.dirname(OUTSIDE.get(here, f"docs/{here}"))
    places = {source: place for place, source in OUTSIDE.items()}

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        place = places.get(target) or posixpath.relpath(target, "docs")
        return posixpath.relpath(place, posixpath.dirname(here) or ".")

    return re.sub(r"(?<=\]\()[^)#:]+(?=[)#])", in_site, markdown)
