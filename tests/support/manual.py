"""The pages of the manual, with their code blocks, links and tables."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

from tests.support.tools import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    """Return the text of each fenced block in a language, also of those indented in a list."""
    return [
        token.content
        for token in _tokens(page)
        if token.type == "fence" and token.info.strip() == language
    ]


def broken_links(page):
    """Return the links and pictures of a page that name no file, or no heading of that file."""
    broken = []
    for link in _links(page):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        anchor = unquote(parts.fragment)
        if not target.exists() or (anchor and anchor not in _anchors(target)):
            broken.append(link)
    return broken


def table(titles, rows):
    """Return a Markdown table."""
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (titles, *rows)]
    lines = [f"| {line} |" for line in lines]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]])


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def _links(page):
    for block in _tokens(page):
        for token in block.children or [block]:
            if token.type in ("link_open", "image"):
                yield token.attrs.get("href") or token.attrs.get("src", "")
            elif token.type in ("html_inline", "html_block"):
                yield from re.findall(r'(?:href|src)="([^"]*)"', token.content)


def _anchors(page):
    """Return the anchors that GitHub gives to the headings of a page."""
    tokens, seen, anchors = _tokens(page), Counter(), set()
    for n, token in enumerate(tokens):
        if token.type == "heading_open":
            words = [c.content for c in tokens[n + 1].children if c.type in ("text", "code_inline")]
            anchor = re.sub(r"[^\w\- ]", "", "".join(words).lower()).replace(" ", "-")
            anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
            seen[anchor] += 1
    return anchors
