"""Executes the notebook in a kernel of this interpreter."""

import nbformat
from ipykernel.kernelspec import write_kernel_spec
from nbclient import NotebookClient
from reference import EXAMPLES, ROOT


def test_the_tour_shows_a_proved_plan_and_a_proved_region(tmp_path, monkeypatch):
    write_kernel_spec(tmp_path / "kernels" / "tour", overrides={"env": {"PYTHONPATH": str(ROOT)}})
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    NotebookClient(notebook, kernel_name="tour", startup_timeout=300).execute(cwd=tmp_path)
    outputs = [cell.outputs[-1] for cell in notebook.cells if cell.cell_type == "code"]
    html = "".join(output.data["text/html"] for output in outputs)
    assert "18.75" in html  # ed50·150/(2·ed50 + 150), the inner point of the D-optimal design
    assert "It is proved the best plan of its size" in html and "The certificate is valid" in html
    assert "the Chebyshev design is E-optimal in" in html
    assert html.count("<img") == 5
