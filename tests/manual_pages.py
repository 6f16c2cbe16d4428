"""Rewrite the generated parts of the manual from the program itself: `make docs`.

A part lies between `<!-- generated: NAME -->` and `<!-- end generated -->`, each on a line of its
own. To add one, put those lines in a page, and list the function that writes it in `PARTS`.
"""

import re

from tests import manual_commands, manual_keys, manual_python
from tests.support.manual import PAGES

PARTS = {
    "monitor keys": manual_keys.monitor_keys,
    "response keys": manual_keys.response_keys,
    "explain keys": manual_keys.explain_keys,
    "other keys": manual_keys.other_keys,
    "commands": manual_commands.commands,
    "source flags": manual_commands.source_flags,
    "settings": manual_commands.settings,
    "python functions": manual_python.functions,
    "python transforms": manual_python.transforms,
    "python results": manual_python.results,
}
PART = re.compile(r"^(<!-- generated: ([^\n]*) -->\n).*?^(<!-- end generated -->)", re.M | re.S)


def regenerated(text):
    """Return a page's text with each generated part written afresh."""
    return PART.sub(lambda part: f"{part[1]}\n{PARTS[part[2]]().strip()}\n\n{part[3]}", text)


def main():
    for page in PAGES:
        old = page.read_text(encoding="utf-8")
        if (new := regenerated(old)) != old:
            page.write_text(new, encoding="utf-8", newline="\n")
            print(f"rewrote {page.name}")


if __name__ == "__main__":
    main()
