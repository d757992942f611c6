import re
import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_docs_list_every_notebook():
    listed = re.findall(r"notebooks/(\w+\.ipynb)", (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert NOTEBOOKS
    assert set(listed) == {path.name for path in NOTEBOOKS}


@each_notebook
def test_is_stored_without_outputs_and_its_links_lead_somewhere(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None
        if cell.cell_type == "markdown":
            assert all((path.parent / target).exists() for target in re.findall(r"\]\((.+?)\)", cell.source))


@each_notebook
def test_runs_at_a_small_size_and_leaves_no_files(path, tmp_path, monkeypatch):
    project = tmp_path / "project"
    shutil.copytree(ROOT / "sample_sites" / "nauru", project / "sample_sites" / "nauru")
    (project / "notebooks").mkdir()
    before = set(project.rglob("*"))
    monkeypatch.setenv("GEOSHARE_NOTEBOOKS_SMALL", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # With no folders to search, the kernel is this interpreter, whatever others are installed.
    kernel = AsyncKernelManager(ip="127.0.0.1", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(nbformat.read(path, as_version=4), km=kernel, timeout=600)

    notebook = client.execute(cwd=str(project / "notebooks"), cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert any("image/png" in data or "<iframe" in data.get("text/html", "") for data in shown)
    assert not [output.text for output in outputs if "Warning:" in output.get("text", "")]
    assert set(project.rglob("*")) == before
