import pathlib
import re
import subprocess

import pytest

DOCS = pathlib.Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_manual_prints_what_it_says(capsys):
    pytest.importorskip("networkx")
    code = "".join(blocks("python.md", "python"))
    exec(code, {})
    printed = re.sub(r"np\.float64\((.*?)\)", r"\1", capsys.readouterr().out)
    assert printed.splitlines() == re.findall(r"^print.*    # (.*)$", code, re.MULTILINE)


def test_the_manuals_shell_program(tmp_path):
    program, commands = blocks("programs.md", "sh")
    (tmp_path / "square.sh").write_text(program)
    assert "answer     2\n" in subprocess.check_output(["sh", "-c", commands], cwd=tmp_path, text=True)
