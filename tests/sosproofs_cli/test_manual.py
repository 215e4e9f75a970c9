"""The manual names every option of the commands and no other, and its links lead somewhere."""

import re

import pytest
import typer

from sosproofs_cli.app import _application
from tests.tutorials import ROOT, follow

PAGES = {path: path.read_text(encoding="utf-8") for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"))}
COMMANDS = typer.main.get_command(_application("--help")).commands
OPTION = re.compile(r"(?<![\w-])--[a-z][\w-]*")


def options_of(command):
    # Of a pair such as --audit / --no-audit, the manual gives the second, which changes the default.
    shown = (parameter for parameter in command.params if not getattr(parameter, "hidden", False))
    return {name for parameter in shown for name in parameter.secondary_opts or parameter.opts if OPTION.match(name)}


def without_code(text):
    return re.sub(r"(?s)```.*?```", "", text)


def anchors(text):
    headings = re.findall(r"(?m)^#+ (.*)", without_code(text))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("command", ["fit", "audit", "select", "predict"])
def test_every_option_of_the_regression_commands_is_on_the_page_of_the_command_line(command):
    options = options_of(COMMANDS[command])
    assert len(options) > 10 and not options - set(OPTION.findall(PAGES[ROOT / "docs" / "command-line.md"]))


def test_every_command_line_in_the_manual_has_only_options_that_exist():
    lines = [line for text in PAGES.values() for line in re.findall(r"sosproofs ([a-z]+)( [^`\n#]*)", text)]
    used = {(name, option) for name, rest in lines if name in COMMANDS for option in OPTION.findall(rest)}
    known = {(name, option) for name, command in COMMANDS.items() for option in (*options_of(command), "--help")}
    assert len(used) > 30 and not used - known


def test_the_readme_shows_what_its_commands_print(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert follow("README.md", ROOT) == 3


def test_every_link_leads_to_a_file_and_to_a_heading_in_it():
    dead = []
    for page, text in PAGES.items():
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", without_code(text))):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(target.read_text(encoding="utf-8"))):
                dead.append(f"{page.name}: {link}")
    assert not dead
