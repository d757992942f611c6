"""Run the examples in docstrings, and see that the public names are documented."""

import doctest
import importlib
import inspect
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import geoshare as gs

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((ROOT / "geoshare").rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def public():
    for name in gs.__all__:
        thing = getattr(gs, name)
        yield name, thing
        for key, member in vars(thing).items() if inspect.isclass(thing) else ():
            is_ours = key != "model_post_init"  # pydantic adds this to a model with a private attribute
            if (
                is_ours
                and not key.startswith("_")
                and (inspect.isfunction(member) or isinstance(member, property))
            ):
                yield f"{name}.{key}", member


PUBLIC = dict(public())


@pytest.fixture(scope="module")
def example_folder(tmp_path_factory):
    folder = shutil.copytree(ROOT / "sample_sites" / "two_sites", tmp_path_factory.mktemp("examples") / "two")
    gs.plan(folder / "study.toml").save(folder / "plan")
    return folder


@pytest.mark.parametrize("module", MODULES)
def test_examples_give_what_they_show(module, example_folder, monkeypatch):
    monkeypatch.chdir(example_folder)
    plt.switch_backend("agg")
    result = doctest.testmod(importlib.import_module(module), extraglobs={"gs": gs})
    plt.close("all")
    assert result.attempted
    assert not result.failed


# These two need a failing solver or disk.
@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"SolverError", "OutputError"}))
def test_public_names_have_an_example(name):
    assert ">>> " in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_parameters_and_results_are_typed_and_described(name):
    signature, lines = inspect.signature(PUBLIC[name]), inspect.getdoc(PUBLIC[name]).splitlines()
    headings = {word for line in lines for word in line.split(", ")}
    assert signature.parameters.keys() - {"self"} <= headings
    assert ("Returns" in headings) == (signature.return_annotation is not None)
    assert all(str(parameter.annotation) != "typing.Any" for parameter in signature.parameters.values())


def test_the_reference_lists_every_public_name():
    lines = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").splitlines()
    assert {line.removeprefix("::: geoshare.") for line in lines if line.startswith(":::")} == set(gs.__all__)
