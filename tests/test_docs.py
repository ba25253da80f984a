"""The examples in the docs run and print what they show, and the reference pages are complete."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib
import pytest
import yaml

import tailtree as tt
from tailtree.cli import main
from tailtree.study.settings.resolve import load_settings

ROOT = Path(__file__).parents[1]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
PAGES = [
    *sorted(ROOT.glob("docs/*.md")),
    *(ROOT / f / "README.md" for f in (".", "config", "results")),
]
BLOCK = re.compile(r"^```(console|pycon|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
OPTION = re.compile(r"--[a-z][a-z-]*")
CITATION = re.compile(r"([A-Z][a-z]+)(?:'s| et al\.)?\s\(?((?:19|20)\d\d)\)")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(read(p))], ids=name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    variables = {}
    if "gauges" in read(page):
        Path("gauges").mkdir()
        for station, flows in tt.example_river().items():
            flows.dropna().rename("flow").to_csv(f"gauges/{station}.csv")
    for kind, text in BLOCK.findall(read(page)):
        if kind == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                assert main(shlex.split(command)[1:]) == 0, command
                printed = capsys.readouterr().out
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, variables, page.name, None, 0)
            runner, report = doctest.DocTestRunner(optionflags=FLAGS), []
            assert not runner.run(test, out=report.append, clear_globs=False).failed, report
            variables = test.globs
        else:
            Path("river.csv").touch()
            settings = load_settings(ROOT / "config/config.yaml", yaml.safe_load(text), SCHEMA)
            assert len(settings.scenarios | settings.case_studies) == 1


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [h.lower().replace(" ", "-") for h in headings]


def test_every_config_key_is_documented():
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", {})
            for child in node.values():
                yield from keys(child)

    known, page = set(keys(yaml.safe_load(read(SCHEMA)))), read("config/README.md")
    assert len(known) > 50
    assert [key for key in known if not re.search(f"`{key}[`:]", page)] == []


def test_the_options_that_the_pages_name_exist(capsys):
    for command in re.findall(r"^\| `([a-z]+)` \|", read("docs/commands.md"), re.MULTILINE)[:8]:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    known = set(OPTION.findall(capsys.readouterr().out))
    of_other_programs = {"workflow.md", "development.md", "README.md"}
    pages = " ".join(read(page) for page in PAGES if page.name not in of_other_programs)
    assert set(OPTION.findall(pages)) - known == {"--cores"}


def test_every_source_that_is_cited_has_its_reference():
    listed = re.findall(r"^- (.*?)\((\d{4})\)", read("docs/references.md"), re.MULTILINE)
    cited = {found for page in PAGES for found in CITATION.findall(read(page))}
    assert len(cited) > 15
    assert [c for c in cited if not any(c[0] in who and c[1] == year for who, year in listed)] == []


def test_every_public_name_is_documented():
    assert [key for key in tt.__all__ if f"tt.{key}" not in read("docs/python.md")] == []
