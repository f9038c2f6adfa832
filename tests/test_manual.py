"""The code in the docs, the examples and the notebooks all run."""

import doctest
import inspect
import re

import nbformat
import pytest
from helpers import ENVIRONMENT, ROOT, execute, observables, python, tdgl_command, write_case

import tdgl
from docs.site import gallery, reference
from tdgl.cases.case import read_case

slow = pytest.mark.slow
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def pages_with(language):
    """Only the pages that a new user reads first run at each push."""
    first = {"README.md", "python.md", "devices.md", "case-files.md"}
    having = (page for page in PAGES if blocks(page, language))
    return [
        pytest.param(p, id=p.name, marks=[pytest.mark.weekly] * (p.name not in first))
        for p in having
    ]


@slow
@pytest.mark.parametrize("page", pages_with("python"))
def test_python_in_the_docs(tmp_path, page):
    assert (
        "Warning"
        not in execute(python("-c", "\n".join(blocks(page, "python"))), cwd=tmp_path).stderr
    )


@slow
@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_in_the_docs(tmp_path, page):
    for name in ("experiments", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    for text in blocks(page, "toml")[:1]:
        write_case(tmp_path, text)
    variables = ENVIRONMENT | {"PATH": f"{ROOT}/.venv/bin:{ENVIRONMENT['PATH']}"}
    script = "".join(blocks(page, "console")).replace("$ ", "")
    assert execute(["bash", "-ec", script], cwd=tmp_path, env=variables).stdout


def test_the_docs_cases_are_valid(tmp_path):
    for text in (text for page in PAGES for text in blocks(page, "toml")):
        read_case(write_case(tmp_path, text))


def test_the_generated_pages_are_current():
    """`make docs` writes them."""
    pages = reference.pages() | {"gallery.md": reference.NOTE + gallery.page()}
    assert [name for name in pages if (ROOT / "docs" / name).read_text() != pages[name]] == []


FUNCTIONS = {
    name: each
    for heading, things in reference.public().items()
    for name, each in things.items()
    if (inspect.isfunction(each) and heading != "Schemes") or each is tdgl.Manufactured
}


def test_every_public_function_has_an_example():
    assert "simulate" in FUNCTIONS
    assert [name for name, each in FUNCTIONS.items() if ">>> " not in each.__doc__] == []


@pytest.mark.parametrize("thing", [*FUNCTIONS.values(), tdgl.Options, tdgl.Problem, tdgl.Contact])
def test_help_names_every_argument(thing):
    words = set(re.findall(r"\w+", inspect.getdoc(thing).partition(">>>")[0]))
    assert set(inspect.signature(thing).parameters) - words == set()


@slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_examples_in_docstrings(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {"tdgl": tdgl}, name, "", 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@slow
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            path,
            marks=[pytest.mark.weekly] * (path.stem not in ("square", "lattice", "strip")),
            id=path.stem,
        )
        for path in sorted(ROOT.glob("experiments/cases/*.toml"))
    ],
)
def test_example_cases(tmp_path, case):
    if case.stem in ("lattice", "lines"):  # A corner of these is enough.
        case = write_case(
            tmp_path, re.sub(r"size = \[[\d.]+, [\d.]+", "size = [1.15, 1.15", case.read_text())
        )
    if case.stem == "sphere":
        case = write_case(tmp_path, case.read_text().replace("radius = 2.5", "radius = 0.7"))
    if case.stem in ("states", "superheating", "matching"):
        case = write_case(tmp_path, re.sub(r"(fields = [^,]+).*]", r"\1]", case.read_text()))
        assert "warning" not in tdgl_command("run", case, "--out", tmp_path).stderr
        assert any((tmp_path / f"{name}.png").exists() for name in ("branch", "curve"))
        return
    if case.stem == "switching":
        case = write_case(tmp_path, case.read_text().replace("seeds = 100", "seeds = 2"))
        assert "warning" not in tdgl_command("run", case, "--out", tmp_path).stderr
        assert (tmp_path / "ensemble.png").exists()
        return
    if case.stem in ("strip", "hot_bridge"):
        case = write_case(tmp_path, re.sub(r"(currents = [^,]+).*]", r"\1]", case.read_text()))
        assert "warning" not in tdgl_command("run", case, "--out", tmp_path).stderr
        assert tdgl.load(tmp_path).table["settled"].all()
        return
    assert "warning" not in tdgl_command("run", case, "--out", tmp_path, "--end", 1.5).stderr
    assert observables(tmp_path)["time"].iloc[-1] >= 1.5


@slow
@pytest.mark.parametrize(
    "path",
    [
        pytest.param(
            path,
            marks=[pytest.mark.weekly]
            * (path.stem.partition("_")[0] not in ("4", "9", "10", "11")),
            id=path.stem,
        )
        for path in sorted(ROOT.glob("experiments/notebooks/*.ipynb"))
    ],
)
def test_notebooks(tmp_path, path):
    variables = {k: v for k, v in ENVIRONMENT.items() if k != "MPLBACKEND"}
    variables["PATH"] = f"{ROOT}/.venv/bin:{variables['PATH']}"
    (tmp_path / path.name).write_text(path.read_text())
    execute(
        python("-m", "nbconvert", "--to", "notebook", "--execute", "--inplace", path.name),
        cwd=tmp_path,
        env=variables,
    )
    outputs = [
        out
        for cell in nbformat.read(tmp_path / path.name, 4).cells
        for out in cell.get("outputs", [])
    ]
    assert any("image/png" in out.get("data", {}) for out in outputs)
