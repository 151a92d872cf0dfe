"""The lessons run, say what their saved outputs say, and agree with theory."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
SOLUTIONS = sorted(FOLDER.glob("solutions/*.ipynb"))
each_notebook = pytest.mark.parametrize(
    "path", LESSONS + SOLUTIONS, ids=lambda path: path.relative_to(FOLDER).as_posix()
)


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def has_sliders(cell):
    return "interact(" in cell.source


def figures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


def text(output):
    """What an output says. A table's HTML, unlike its text, does not depend on the line width."""
    data = output.get("data", {})
    if "image/png" in data:
        return ""
    return output.get("text") or data.get("text/html") or data.get("text/plain", "")


def numbers(cell):
    shown = "".join(text(each) for each in cell.outputs if each.get("name") != "stderr")
    return re.findall(r"-?\d+\.?\d*", re.sub(r"<[^>]*>", " ", shown))


def test_each_exercise_is_answered_in_the_solutions_alone():
    assert [path.name[0] for path in LESSONS] == list("123456")
    for lesson, solutions in zip(map(read, LESSONS), map(read, SOLUTIONS), strict=True):
        exercises = lesson.cells[-1].source.partition("## Exercises")[2]
        answers = "\n".join(cell.source for cell in solutions.cells)
        asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
        assert asked == re.findall(r"^\*\*(\d)\.\*\*", answers, re.MULTILINE) != []


@pytest.mark.slow
@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_and_its_solutions_give_their_saved_numbers(path, tmp_path, monkeypatch, request):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    # One kernel serves both, to save its start. The solutions inherit no names.
    paths = [path, FOLDER / "solutions" / path.name]
    both, reset = read(path), nbformat.v4.new_code_cell("%reset -f")
    both.cells = [*code_cells(both), reset, *code_cells(read(paths[1]))]
    for number, cell in enumerate(both.cells):
        cell.id = f"cell-{number}"
    client = NotebookClient(
        both, timeout=300, record_timing=False, resources={"metadata": {"path": tmp_path}}
    )
    # With nowhere to find a registered kernel, Jupyter starts this interpreter.
    client.create_kernel_manager().kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
    # nbclient's stand-in for a widget can hang. Without it, a slider draws in its cell.
    client.comm_open_handlers["jupyter.widget"] = lambda message: None
    results = (cell for cell in client.execute().cells if cell.source != reset.source)

    (tmp_path / "solutions").mkdir()
    copies = {each: tmp_path / each.relative_to(FOLDER) for each in paths}
    for each, copy in copies.items():
        nbformat.write(refreshed(read(each), results), copy)
    for each, copy in copies.items():
        hint = "If the change is meant, run this test with --refresh, and check the lesson's prose."
        said = [list(map(numbers, code_cells(read(x)))) for x in (each, copy)]
        if request.config.getoption("refresh") and said[0] != said[1]:
            shutil.copy(copy, each)
        for saved, cell in zip(code_cells(read(each)), code_cells(read(copy)), strict=True):
            assert numbers(cell) == numbers(saved), hint
            assert figures(cell.outputs) == figures(saved.outputs), hint


def refreshed(notebook, results):
    for count, cell in enumerate(code_cells(notebook), start=1):
        cell.execution_count, cell.outputs = count, next(results).outputs
        if has_sliders(cell):
            assert figures(cell.outputs) == 1, cell.outputs  # A slider catches its own errors.
            cell.outputs = []
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    return notebook


@each_notebook
def test_saved_outputs_are_complete_small_and_clean(path):
    notebook = read(path)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert figures(outputs) or path in SOLUTIONS
    assert path.stat().st_size < 250_000
    for output in outputs:
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        assert not re.search(r"(?<![\w<])/[\w.-]+/|[A-Z]:\\|\b0x[0-9a-f]{6}", text(output))


@each_notebook
def test_a_lesson_imports_only_acisim(path):
    source = "\n".join(cell.source for cell in code_cells(read(path)))
    assert not re.search(r"(from|import) (scenarios|policies|simulator|acisim\.)", source)
    assert "acisim" in source


@pytest.fixture(scope="module")
def bullwhip():
    """The bullwhip lesson's own scenario, policies and measure."""
    wanted = ("shop = ", "class MovingAverage", "def amplification", "class EstimatedSafety")
    lesson = {"__name__": "lesson"}
    for folder in (FOLDER / "solutions", FOLDER):
        for cell in code_cells(read(folder / "5-the-bullwhip-effect.ipynb")):
            if any(words in cell.source for words in wanted):
                exec(re.sub(r"^check_policy.*", "", cell.source, flags=re.MULTILINE), lesson)
    return lesson


# The bound of Chen, Drezner, Ryan and Simchi-Levi (2000), 1 + 2L/p + 2L²/p², at L = lead time + 1.
@pytest.mark.parametrize(
    ("lead_time", "p", "bound"), [(0, 1, 5), (0, 4, 1.625), (2, 5, 2.92), (4, 5, 5), (4, 20, 1.625)]
)
def test_order_variance_meets_the_bound(bullwhip, lead_time, p, bound):
    shop = bullwhip["shop"].with_changes({"lead_time": lead_time})
    ratio = bullwhip["amplification"](shop, bullwhip["MovingAverage"](p), length=10_000)
    assert bullwhip["bound"](p, lead_time) == pytest.approx(bound)
    assert ratio == pytest.approx(bound, rel=0.025)  # Its standard error is 0.8% at most.


def test_an_estimated_safety_stock_exceeds_the_bound(bullwhip):
    assert bullwhip["amplification"](bullwhip["shop"], bullwhip["EstimatedSafety"](5)) > 1.05 * 2.92


def test_orders_cut_off_at_zero_fall_below_the_bound(bullwhip):
    wild = bullwhip["shop"].with_changes({"demand.sd": 40})
    assert bullwhip["amplification"](wild, bullwhip["MovingAverage"](2)) < 0.9 * 8.5
