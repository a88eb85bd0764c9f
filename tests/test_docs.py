"""The manual's code runs, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

import hedgemodels as hm
from hedgemodels.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.extended
@every_page
def test_every_code_block_runs(page, shared, tmp_path, monkeypatch):
    """In a folder of downloaded files. Lines that install or start a service are not run."""
    for file in [*shared.glob("data/eia/*"), *shared.glob("data/downloads/*")]:
        (tmp_path / file.name).symlink_to(file)
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", code)):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "yaml":
            assert isinstance(yaml.safe_load(code), dict)
        elif language == "sh":
            for line in code.splitlines():
                if line.startswith("hedgemodels ") and "--scheduler" not in line:
                    words = shlex.split(line, comments=True)[1:]
                    done = CliRunner().invoke(app, words, catch_exceptions=False)
                    assert done.exit_code == 0, done.stderr


@every_page
def test_links_lead_to_files_and_headings(page):
    for target, _, anchor in (
        link.partition("#")
        for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[,:]", "", h).lower().replace(" ", "-") for h in headings]


def test_generated_pages_are_current():
    for name, write in runpy.run_path(str(ROOT / "docs" / "generate.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text("utf-8") == write(), "run `make docs`"


def test_the_schema_states_bounds_in_standard_words():
    rate = hm.Study.model_json_schema()["properties"]["rate"]
    assert (rate["minimum"], rate["maximum"]) == (-1, 1)
