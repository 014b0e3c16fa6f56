"""The tutorial's commands give what it prints, and the manual's links lead somewhere."""

import os
import re
import subprocess

import pytest
from small_project import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_tutorial(tmp_path):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    verdicts = []
    for language, block in blocks:
        if language == "sh":
            done = subprocess.run(
                ["sh", "-ec", block], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
        else:
            shown, printed = (re.findall(r"^sink .*", text, re.MULTILINE)[0] for text in (block, done.stdout))
            _, _, _, p_fail, *_, verdict = shown.split()
            # Other versions of PyMC draw other samples, and a tail rests on a few of them.
            assert 1 / 3 < float(printed.split()[3]) / float(p_fail) < 3
            assert printed.split()[-1] == verdict
            verdicts.append(verdict)
    assert verdicts == ["fail", "pass"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
