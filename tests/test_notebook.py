"""The quick-start notebook, in a real Jupyter kernel."""

import json
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "examples" / "quick_start.ipynb"


class Client(NotebookClient):
    """Also keeps what a cell showed for a while, and then replaced."""

    def __init__(self, notebook, **options):
        super().__init__(notebook, **options)
        self.updates = []

    def process_message(self, message, cell, index):
        if message["msg_type"] == "update_display_data":
            self.updates.append(message["content"]["data"])
        return super().process_message(message, cell, index)


@pytest.fixture
def client(tmp_path, monkeypatch):
    """Its kernel is this Python, whatever kernels and settings the machine has."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder := tmp_path / "kernels" / "python3").mkdir(parents=True)
    (folder / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "Python"}))
    for name in ("JUPYTER_PATH", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    return Client(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_it_runs_and_shows_scenarios_results_plots_and_progress(client):
    cells = [cell for cell in client.execute().cells if cell.cell_type == "code"]

    def shown(code, kind):
        (cell,) = [cell for cell in cells if code in cell.source]
        return [output.data[kind] for output in cell.outputs if kind in output.get("data", ())]

    assert not [out for cell in cells for out in cell.outputs if out.output_type == "stream"]
    (scenario,) = shown("scenario = Scenario(", "text/html")
    assert "<td>macro.users</td><td>20</td>" in scenario
    assert "subchannels" not in scenario
    (result,) = shown("result = run(", "text/html")  # The progress bar has gone.
    assert all(part in result for part in ("<table", "user throughput", "±"))
    assert len(shown("plot_network(result)", "image/png")) == 2
    assert len(shown("plot_fairness(compared)", "image/png")) == 1
    assert "half-fair" in shown("compared = sweep(", "text/html")[0]
    (plan,) = shown("plan(scenario", "text/html")
    assert "subchannels" in plan
    bars = [update["text/plain"] for update in client.updates if "text/html" in update]
    assert all(any(f"/{drops}" in bar and "drops" in bar for bar in bars) for drops in (10, 30))
