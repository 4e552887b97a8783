"""Regenerate the figures of docs/validation, and name those that have drifted from the pages.

    LEADSHIFT_DATA=... python -m benchmarks.figures FOLDER [PAGE...] [--prose]

recipes.toml has each page's commands. What they print stays in FOLDER, so that a repeat resumes;
empty it after changing the code. All pages take some hours on two cores.

A figure has drifted if no number that its page's commands print rounds to it. So one that has
drifted can pass, by meeting another number by chance, and a time nearly always drifts a little.
The cells of tables are checked, but not their headings or published figures. --prose adds the
sentences, whose numbers are often settings.
"""

import argparse
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
RECIPES = Path(__file__).with_name("recipes.toml")
# Not the 1 of V1, nor either end of a hyphenated name.
_NUMBER = r"(?<![\w.])(\d{1,3}(?:,\d{3})+(?![\d.])|\d+(?:\.\d+)?)"
_PUBLISHED = re.compile("publish|paper|kennedy|source|^how$", re.IGNORECASE)


def page_figures(text, with_prose=False):
    """Each figure of a page as (line, its text)."""
    headings, column, place = [], 0, None
    for token in MarkdownIt().enable("table").parse(text):
        if token.type == "thead_open":
            headings = []
        elif token.type == "tr_open":
            column = 0
        elif token.type.endswith("_open"):
            place = token.tag
        elif token.type == "inline":
            words = "".join(child.content for child in token.children if child.type == "text")
            headings += [words] * (place == "th")
            is_figure = place == "td" and column and not _PUBLISHED.search(headings[column])
            column += 1
            if is_figure or (with_prose and place == "p"):
                yield from ((token.map[0] + 1, one) for one in re.findall(_NUMBER, words))


def drifted(figures, printed):
    """The figures to which no printed number rounds, as it is or as a percentage."""
    found = re.findall(r"(?<![\w.])\d+(?:\.\d+)?(?:e[-+]?\d+)?", printed)
    found += [one.replace(",", "") for one in re.findall(_NUMBER, printed)]
    numbers = np.outer(np.array(found, float), [1, 100]).ravel()

    def is_printed(figure):
        digits = figure.replace(",", "")
        decimals = len(digits.partition(".")[2])
        if not decimals and len(digits) > 4:  # such as 250,000
            decimals = len(digits.rstrip("0")) - len(digits)
        return np.any(np.abs(numbers - float(digits)) <= 0.5001 * 10.0**-decimals)

    return [(line, figure) for line, figure in figures if not is_printed(figure)]


class Workshop:
    """Runs each command once, with the inputs that it names."""

    def __init__(self, folder, inputs, data):
        self._folder, self._inputs, self._data = folder, inputs, data

    def printed(self, name, command, number=0):
        log, work = self._folder / f"{name}-{number}.txt", self._folder / f"{name}.work"
        if not log.exists():
            for needed in set(re.findall(r"\{(\w[\w-]*)\}", command)) & self._inputs.keys() - {
                name
            }:
                self.printed(needed, self._inputs[needed])
            work.mkdir(parents=True, exist_ok=True)
            paths = {key: self._folder / key for key in self._inputs}
            paths |= {"work": work, "data": self._data}
            program, *words = (word.format_map(paths) for word in shlex.split(command))
            own = Path(sys.executable).with_name(program)
            print(f"{name}: {command}", file=sys.stderr, flush=True)
            words = [own if own.exists() else program, *words]
            done = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
            log.write_text(done.stdout)
        return log.read_text()


def main():
    from .public_data import DATA

    recipes = tomllib.loads(RECIPES.read_text("utf-8"))
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("pages", nargs="*", choices=list(recipes["pages"]))
    parser.add_argument("--prose", action="store_true")
    given = parser.parse_args()
    workshop, is_true = Workshop(given.folder.resolve(), recipes["inputs"], DATA.resolve()), True
    for name in given.pages or recipes["pages"]:
        page, commands = Path("docs", "validation", f"{name}.md"), recipes["pages"][name]
        try:
            printed = [workshop.printed(f"page-{name}", one, i) for i, one in enumerate(commands)]
        except subprocess.CalledProcessError as error:
            print(f"{page}: not checked, since a command ended with status {error.returncode}")
            is_true = False
            continue
        figures = list(page_figures((ROOT / page).read_text("utf-8"), given.prose))
        stale = drifted(figures, "\n".join(printed))
        print(f"{page}: {len(stale)} of {len(figures)} figures have drifted", flush=True)
        for line in dict(stale):
            print(f"  {page}:{line}: {', '.join(one for at, one in stale if at == line)}")
        is_true &= not stale
    sys.exit(not is_true)


if __name__ == "__main__":
    main()
