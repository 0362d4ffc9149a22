"""Imports run one way, as docs/architecture.md describes."""

import ast
import re

import networkx as nx
from cases import ROOT

import hasse
from hasse.fitting.methods import METHODS

LAYERS = [
    "amounts",
    "families",
    "language",
    "structure",
    "data",
    "fitting",
    "inference",
    "planning",
    "render",
    "tasks",
    "api",
    "app",
    "cli",
]
# The files of the first layers that may bring in numpy. A design of measurements loads none of them.
NUMERIC = ("arrays.py", "threads.py", "linked.py", "latent.py", "count.py", "proportion.py")
NUMERIC += ("fraction.py", "ordinal.py", "censored.py", "rank.py")


def statements(node):
    """All the statements within a node, however deep. `ast.walk` would also visit their expressions, which is slow."""
    for name in ("body", "orelse", "handlers", "finalbody", "cases"):
        for inner in getattr(node, name, ()):
            yield inner
            yield from statements(inner)


def imports(path):
    for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_each_layer_imports_only_those_before_it():
    for path in (ROOT / "hasse").rglob("*.py"):
        parts = path.relative_to(ROOT / "hasse").parts
        if parts[0] not in ("__init__.py", "__main__.py"):
            own = LAYERS.index(parts[0]) if len(parts) > 1 else -1
            later = tuple(f"hasse.{layer}" for layer in LAYERS[own + 1 :])
            light = own < LAYERS.index("data") and parts[-1] not in NUMERIC
            heavy = ("numpy", "pandas", "scipy") if light else ()
            drawing = ("matplotlib", "graphviz", "tqdm") if own < LAYERS.index("render") else ()
            assert [name for name in imports(path) if name.startswith(later + heavy + drawing)] == [], path


def test_the_architecture_page_lists_the_layers_in_order():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/` ", page.split("\n## ")[0], re.MULTILINE) == LAYERS


def test_the_public_names():
    assert all(hasattr(hasse, name) for name in hasse.__all__)
    assert set(hasse.__all__) >= {
        "Check",
        "Design",
        "Diagram",
        "Fit",
        "HasseError",
        "HasseWarning",
        "Note",
        "infer",
        "load",
        "parse",
    }


def test_only_fitting_compares_names_of_methods():
    for path in (path for path in (ROOT / "hasse").rglob("*.py") if "fitting" not in path.parts):
        text = path.read_text(encoding="utf-8")
        if not any(f'"{name}"' in text or f"'{name}'" in text for name in METHODS):
            continue
        comparisons = (n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Compare))
        words = {n.value for comparison in comparisons for n in ast.walk(comparison) if isinstance(n, ast.Constant)}
        assert words.isdisjoint(METHODS), path


def test_the_command_offers_every_method(run):
    assert "{" + ",".join(["auto", *METHODS]) + "}" in run("analyze --help").out


def test_the_command_does_not_reach_into_the_library():
    for path in (ROOT / "hasse/cli").glob("*.py"):
        assert [name for name in imports(path) if name.startswith("hasse.api")] == [], path


def test_the_architecture_page_names_every_folder_and_only_real_files():
    page, package = (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), ROOT / "hasse"
    folders = {path.parent.name for path in package.glob("*/**/__init__.py")}
    assert {name for name in folders if f"{name}/`" not in page} == set()
    for name in re.findall(r"`([\w/]+\.py)`", page):
        assert (ROOT / name).exists() or any(package.rglob(name)), name


def test_the_app_gets_its_statistics_from_the_public_library():
    plain = ("hasse.app.", "hasse.errors.", "hasse.files.", "hasse.phrases.", "hasse.remedies.")  # no statistics
    plain += ("hasse.interrupts.",)
    plain += ("hasse.areas.",)
    plain += ("hasse.api.for_app.", "hasse.api.for_results.")  # facts about results, as typed data
    # The types of what the public calls take and give.
    plain += ("hasse.tasks.options.", "hasse.language.offers.Offer")
    plain += ("hasse.data.tables.drafting.questions.Draft", "hasse.data.tables.drafting.questions.Question")
    for path in (ROOT / "hasse/app").rglob("*.py"):
        inner = [name for name in imports(path) if name.startswith(("hasse.", "numpy", "scipy", "pandas"))]
        assert [name for name in inner if not name.startswith(plain)] == [], path
        members = (n for n in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(n, ast.Attribute))
        private = [n for n in members if n.attr[0] == "_" != n.attr[1] and ast.unparse(n.value) not in ("self", "Page")]
        assert private == [], path


def test_render_computes_no_statistics():
    """It may name the classes and constants of the layers that compute, but call none of their functions."""
    named = re.compile(r"hasse\.(fitting|inference)\..*\.[a-z]\w*$|scipy|statsmodels")
    # These name or read a result that is there already.
    readers = ("claims.comparison_name", "claims.contrast_name", "claims.significant")
    for path in (ROOT / "hasse/render").rglob("*.py"):
        assert [name for name in imports(path) if named.match(name) and not name.endswith(readers)] == [], path


def test_no_modules_import_one_another_in_a_circle():
    """Imports for types alone count too. Only those inside a function, which are made late for speed, do not."""
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in (ROOT / "hasse").rglob("*.py")}
    graph = nx.DiGraph()
    for module, path in paths.items():
        body = ast.parse(path.read_text(encoding="utf-8")).body
        nodes = [node for top in body for node in (top.body if isinstance(top, ast.If) else [top])]
        for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
            wanted = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            graph.add_edges_from((module, other) for other in wanted & paths.keys())
    assert graph.number_of_edges() > len(paths)
    assert [sorted(each) for each in nx.strongly_connected_components(graph) if len(each) > 1] == []
