"""Read a built book as a browser would, without one."""

import re
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit


def broken_links(report):
    """List the links that lead to no file or anchor in `report`, and all that it would fetch."""
    report = report.resolve()
    pages = {path: path.read_text("utf-8") for path in report.rglob("*.html")}
    pages = {path: text for path, text in pages.items() if "_static" not in path.parts}
    anchors = {path: set(re.findall(r'\sid="([^"]*)"', text)) for path, text in pages.items()}
    broken = []
    for path, text in pages.items():
        for tag, written in re.findall(r'<(\w+)\s(?:[^<>]*\s)?(?:href|src)="([^"]*)"', text):
            address = urlsplit(unescape(written))
            target = Path(path.parent, unquote(address.path)).resolve() if address.path else path
            if address.scheme or address.netloc:
                works = tag == "a"
            elif address.fragment:
                works = unquote(address.fragment) in anchors.get(target, ())
            else:
                works = target.is_file() and target.is_relative_to(report)
            if not works:
                broken.append(f"{path.relative_to(report)}: {written}")
    return broken


def cell_at(report, address):
    """Return the text of the cell that a link from the top of the book leads to."""
    page, _, anchor = address.partition("#")
    after = (report / page).read_text("utf-8").split(f'id="{anchor}">')[1]
    return unescape(re.sub("<[^>]*>", "", re.split('<div class="place"|<section', after)[0]))
