"""Adapts the manual, which is written to be read in the repository, to MkDocs."""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
LINK = re.compile(r"\]\(([\w./-]+)(?:#[\w-]+)?\)")


class Listing(File):
    """Shows a source file as a page."""

    def is_documentation_page(self):
        return True

    @property
    def content_string(self):
        path = ROOT / self.src_uri
        return f"# `{self.src_uri}`\n\n````{path.suffix[1:] or 'text'}\n{path.read_text('utf-8')}````\n"


def on_files(files, config):
    """Lays the site out as the repository is, with whatever the pages link to, so that relative links hold in both."""
    site = Files(file for file in files if file.src_dir != config.docs_dir)
    pending = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for path in pending:
        name = path.relative_to(ROOT).as_posix()
        if not path.is_file() or name in site.src_uris:
            continue
        kind = File if path.suffix in (".md", ".png", ".svg") else Listing
        # MkDocs warns of a page of the manual that the navigation lacks.
        inclusion = InclusionLevel.INCLUDED if path.match("docs/*.md") else InclusionLevel.NOT_IN_NAV
        site.append(kind(name, str(ROOT), config.site_dir, config.use_directory_urls, inclusion=inclusion))
        if path.suffix == ".md":
            pending += [Path(os.path.normpath(path.parent / link)) for link in LINK.findall(path.read_text("utf-8"))]
    return site


def on_page_markdown(markdown, **_):
    """Unescapes the bars in a table's code, which GitHub needs escaped and MkDocs would print with the backslash."""

    def unescaped(row):
        return re.sub(r"`[^`]*`", lambda code: code[0].replace("\\|", "|"), row[0])

    return re.sub(r"^\| .*", unescaped, markdown, flags=re.MULTILINE)
