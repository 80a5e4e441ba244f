"""The written pages stay short and their links work. The generated reference is whole."""

import re

import eulerstr_spark
from docsite.reference import reference_pages
from eulerstr_spark.cli.arguments import build_parsers
from eulerstr_spark.core.options.keywords import OPTIONS
from tests.manual.pages import WRITTEN

MOST_WORDS, MOST_WORDS_ON_A_PAGE = 20_000, 2_000


def test_the_manual_is_short_enough_to_read():
    words = {page.name: len(page.read_text().split()) for page in WRITTEN}
    assert {name: count for name, count in words.items() if count > MOST_WORDS_ON_A_PAGE} == {}
    assert sum(words.values()) <= MOST_WORDS


def test_the_reference_has_every_command_option_and_function():
    commands, options, functions = reference_pages().values()
    sections = dict(section.split("\n", 1) for section in commands.split("\n## ")[1:])
    for name, command in build_parsers()[1].items():
        flags = set(re.findall(r"\[(--[\w-]+)", command.format_usage()))
        assert flags
        assert flags <= set(re.findall(r"[` ](--[\w-]+)", sections[name]))
    with_flags = {name for name, option in OPTIONS.items() if option.flag}
    assert set(re.findall(r"^`(\w+)`", options, re.MULTILINE)) == with_flags
    assert set(re.findall(r"^## (\w+)", functions, re.MULTILINE)) == set(eulerstr_spark.__all__)


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in WRITTEN:
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
