import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import tremorlab
from tremorlab.cli import COMMANDS, build_app

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def require_valid(line):
    """Parse a command without running it."""
    _, name, *arguments = shlex.split(line, comments=True)
    command = typer.main.get_command(build_app((name,))).commands[name]
    arguments = arguments[: next((i for i, word in enumerate(arguments) if word in "|>&"), None)]
    command.make_context(name, arguments)


def commands_in(text):
    lines = re.findall(r"^ *(?:\$ )?(tremorlab \w.*)", re.sub(r"\\\n", " ", text), re.MULTILINE)
    return [line for line in lines if line.split()[1] in COMMANDS]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses(cli, name):
    examples = commands_in(cli(name, "--help").out.partition("Example")[2])
    assert any(line.split()[1] == name for line in examples)
    for line in examples:
        require_valid(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_is_true(page, tmp_path, monkeypatch):
    """Its commands parse, its Python runs, and its links lead somewhere."""
    text = page.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TREMORLAB_CACHE", str(tmp_path / "cache"))
    names = {}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        else:
            for line in commands_in(block):
                require_valid(line)
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_help_imports_nothing_heavy():
    script = "import sys, tremorlab.cli as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "construct", "serial", "jinja2", "rich.console"} & set(loaded)


def test_version(cli):
    assert cli("--version").out == f"tremorlab {tremorlab.__version__}\n"


def test_the_shell_completes_commands_and_options(cli, monkeypatch):
    monkeypatch.setenv("_TREMORLAB_COMPLETE", "complete_bash")
    for words, expected in (("tremorlab mon", "monitor"), ("tremorlab tug --sen", "--sensor")):
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert cli().out.split() == [expected]
