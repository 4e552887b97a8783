"""The manual's links, generated pages and first tutorial."""

import re
import runpy
import shutil
import tomllib
from functools import cache
from itertools import pairwise
from urllib.parse import urlsplit

import pytest
from markdown_it import MarkdownIt

from benchmarks.figures import RECIPES, drifted, page_figures
from leadshift.workbench.cli import GROUPS
from tests.support.manual import ROOT, commands, printed_by

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
FOLDERS = {file.parent.name for file in ROOT.glob("[!.]*/*.py")}


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def inline(page):
    return [child for token in tokens(page) for child in token.children or ()]


def anchors(page):
    """As GitHub makes them from the headings."""
    pairs = pairwise(tokens(page))
    headings = [text.content for opening, text in pairs if opening.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and anchor of each link and picture within the repository."""
    targets = (one.attrs.get("href") or one.attrs.get("src") for one in inline(page))
    addresses = [urlsplit(target) for target in targets if target]
    return [
        ((page.parent / one.path).resolve() if one.path else page, one.fragment)
        for one in addresses
        if not one.scheme
    ]


def resolves(file, anchor):
    return file.exists() and (not anchor or anchor in anchors(file))


def test_every_link_and_anchor_resolves():
    assert [(page, link) for page in PAGES for link in links(page) if not resolves(*link)] == []


def test_every_page_is_in_the_index_and_every_picture_is_shown():
    index = ROOT / "docs" / "index.md"
    assert set(ROOT.glob("docs/**/*.md")) - {index, *(file for file, _ in links(index))} == set()
    shown = {file for page in PAGES for file, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - shown == set()


def test_every_file_of_ours_that_a_page_names_exists():
    path = re.compile(rf"(?<![\w/])(?:{'|'.join(FOLDERS)})/[\w/-]*(?:\.[a-z]+)?(?![\w*])")
    module = re.compile(r"python -m ((?:benchmarks|tools)[\w.]+)")
    named = set()
    for text in (page.read_text("utf-8") for page in PAGES):
        named |= {*path.findall(text), *(f"{m.replace('.', '/')}.py" for m in module.findall(text))}
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_page_that_the_code_names_exists():
    files = [file for folder in FOLDERS for file in (ROOT / folder).rglob("*")]
    texts = (file.read_text("utf-8") for file in files if file.suffix in (".py", ".toml", ".sh"))
    named = {one for text in texts for one in re.findall(r"(docs/[\w/-]+\.md)#?([\w-]*)", text)}
    assert [(name, anchor) for name, anchor in named if not resolves(ROOT / name, anchor)] == []


def test_the_summary_says_how_far_to_trust_every_command():
    page = (ROOT / "docs" / "validation" / "summary.md").read_text("utf-8")
    listed = set(re.findall(r"`([\w-]+)`", " ".join(re.findall(r"^\|(.*?)\|", page, re.M))))
    assert listed == {name for names in GROUPS.values() for name in names}


@pytest.mark.parametrize("name", ["write_config_page.py", "write_command_page.py"])
def test_a_generated_page_is_current(name):
    script = runpy.run_path(str(ROOT / "tools" / name))
    current = script["PAGE"].read_text("utf-8") == script["page"]()
    assert current, f"Run: python tools/{name}"


def test_the_first_tutorial_can_be_followed(quick_run, tmp_path):
    first, *others = commands("first-run")
    assert first == ["run", "quick", "-o", "out"]  # as the fixture did
    shutil.copytree(quick_run, tmp_path / "out")
    moved, *_ = [printed_by(words, tmp_path) for words in others]
    assert "V2" in moved
    assert (tmp_path / "moved.csv").read_text() != (quick_run / "ecg.csv").read_text()
    assert 'extends = "quick"' in (tmp_path / "study.toml").read_text()


def test_a_figure_that_no_benchmark_prints_is_named():
    page = "In 12 people:\n\n| V1, 20 mm | rd | Published |\n|-|-|-|\n| 3 | 0.29 | 7 |\n"
    page += "| 4 | 81% of 250,000 | |\n| 5 | 0.35 | |\n"
    figures = list(page_figures(page))
    assert drifted(figures, "rd 0.293, 0.357; share 0.812 of 249,896") == [(7, "0.35")]
    assert list(page_figures(page, with_prose=True)) == [(1, "12"), *figures]


def test_every_page_of_figures_has_its_commands():
    recipes = tomllib.loads(RECIPES.read_text("utf-8"))
    pages = {page.stem for page in ROOT.glob("docs/validation/*.md")}
    assert set(recipes["pages"]) == pages - {"summary"}
