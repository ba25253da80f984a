"""The examples in the docs run and print what they show, and the reference pages are complete."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest
import yaml
from PIL import Image

import tailtree as tt
from tailtree.cli import main
from tailtree.study.settings.resolve import load_settings

ROOT = Path(__file__).parents[1]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
PAGES = [
    *sorted(ROOT.glob("docs/**/*.md")),
    *(ROOT / f / "README.md" for f in (".", "config", "results")),
]
BLOCK = re.compile(r"^```(console|pycon|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PYTHON = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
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
    shutil.copytree(ROOT / "config/examples", "config/examples")
    shipped = read("config/examples/rival.py")
    plugin = [block for block in PYTHON.findall(read(page)) if block not in shipped]
    Path("mine.py").write_text("".join(plugin), encoding="utf-8")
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
            config = yaml.safe_load(text)
            settings = load_settings(ROOT / "config/config.yaml", config, SCHEMA)
            parts = settings.scenarios | settings.case_studies
            assert len(parts) == 1 if "run" in config else "psi4" in parts


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.fixture
def generated(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    return importlib.import_module("_site.reference")


def test_the_generated_reference_has_every_config_key(generated):
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", {})
            for child in node.values():
                yield from keys(child)

    known, page = set(keys(yaml.safe_load(read(SCHEMA)))), generated.config()
    assert len(known) > 50
    lacking = {key for key in known if not re.search(f"[`.]{key}`", page)}
    assert lacking == {"a", "b"}  # which the description of a tree names
    assert "`replications` (default: `300`)\n: The number of samples in each cell," in page


def test_the_options_that_the_pages_name_exist(generated):
    known = set(OPTION.findall(generated.commands()))
    of_other_programs = {"run-the-study.md", "follow-up-study.md", "grids.md"}
    of_other_programs |= {"development.md", "results.md", "README.md"}
    pages = " ".join(read(page) for page in PAGES if page.name not in of_other_programs)
    assert set(OPTION.findall(pages)) - known == {"--help", "--configfile", "--cores"}


def test_every_snakemake_command_says_how_many_cores():
    """Snakemake stops at once without them."""
    sources = [*PAGES, *ROOT.glob("src/tailtree/templates/*"), SCHEMA, ROOT / "config/config.yaml"]
    text = "\n".join(map(read, sources))
    commands = re.findall(r"(?:^|`|<code>)(snakemake [^`<\n]*)", text, re.MULTILINE)
    assert len(commands) > 15
    assert [c for c in commands if not re.search("--(cores|profile|unlock)", c)] == []


def test_the_guide_shows_the_example_that_is_shipped():
    page = read("docs/how-to/follow-up-study.md").partition("## Add your own estimator")[0]
    blocks = re.findall(r"```(py|ya)(?:thon|ml)\n(.*?)```", page, re.DOTALL)
    files = {"py": "config/examples/rival.py", "ya": "config/examples/rival.yaml"}
    assert [text in read(files[kind]) for kind, text in blocks] == [True, True]


def test_every_measured_file_is_shown():
    shown = re.findall(r"measured/(\w+\.\w+)\)", " ".join(map(read, PAGES)))
    assert set(shown) == {path.name for path in (ROOT / "docs/measured").iterdir()}


@pytest.fixture
def gallery(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module("gallery")


def test_the_gallery_shows_what_the_workflow_verifies(gallery):
    assert read("docs/gallery.md") == gallery.page(), "run `make reference`"
    assert "| τ | MM | 9.54% | 2.61% | 1.55% | 0.37% |" in gallery.page()  # as printed


def test_the_rule_graph_is_todays(gallery, danube_path):
    with Image.open(gallery.GRAPH) as picture:
        assert picture.info["Description"] == repr(gallery.rule_edges()), "run `make reference`"


def test_the_guide_to_the_paper_has_every_numbered_item_and_names_real_code():
    page = read("docs/paper.md")
    counts = {"Definition": 2, "Proposition": 5, "Theorem": 1, "Corollary": 2, "Lemma": 1}
    counts |= {"Example": 5, "Figure": 6, "Table": 3, "Condition": 1, "Assumption": 2}
    wanted = {f"{kind} {i + 1}" for kind, count in counts.items() for i in range(count)}
    assert set(re.findall(r"^\| \*\*(\w+ \d)", page, re.MULTILINE)) >= wanted
    named = re.findall(r"\[`(\w+)`\]\(\.\./(\S+?\.py)\)", page)
    tests = re.findall(r"\[([\w ]+)\]\(\.\./(tests/\S+?\.py)\)", page)
    named += [("test_" + words.replace(" ", "_"), file) for words, file in tests]
    assert len(named) > 50
    assert [n for n, file in named if not re.search(rf"(def|class) {n}\b", read(file))] == []


def test_every_source_that_is_cited_has_its_reference():
    listed = re.findall(
        r"^- (.*?)\((\d{4})\)", read("docs/reference/bibliography.md"), re.MULTILINE
    )
    cited = {found for page in PAGES for found in CITATION.findall(read(page))}
    assert len(cited) > 15
    assert [c for c in cited if not any(c[0] in who and c[1] == year for who, year in listed)] == []
