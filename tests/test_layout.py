"""Imports run one way, and the application uses the engine as any program would."""

import ast
import importlib
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import sarfem

ROOT = Path(sarfem.__file__).parent
APPLICATION = """defaults data readers prepare reading kinetics instrument fitting mapping findings specified record
summing_up studies output"""
# Each may import only those before it.
ORDER = ["_base", "sar", "fem", *(f"biosensor.{name}" for name in APPLICATION.split()), "biosensor", "_loading", "apps"]


def name_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in ROOT.rglob("*.py")}


def imports_of(module):
    """Pairs of a module of ours and a name from it, or None for the whole. Those within functions count too."""
    package = name_of(MODULES[module].with_name("__init__.py"))
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names if source in MODULES else ():
                yield (whole, None) if (whole := f"{source}.{alias.name}") in MODULES else (source, alias.name)


IMPORTS = {module: list(imports_of(module)) for module in MODULES}


def rank(module):
    return next((n for n, layer in enumerate(ORDER) if f"{module}.".startswith(f"sarfem.{layer}.")), len(ORDER))


def test_there_is_no_circle():
    """The sorter raises a CycleError that names one."""
    TopologicalSorter({module: {source for source, _ in own} for module, own in IMPORTS.items()}).prepare()


def test_no_layer_imports_a_later_one():
    assert [
        (module, source) for module, own in IMPORTS.items() for source, _ in own if rank(source) > rank(module)
    ] == []


def test_only_public_names_of_the_engine_are_imported_outside_it():
    engine = ORDER.index("sar"), ORDER.index("fem")
    outside = [pair for module, own in IMPORTS.items() if rank(module) not in engine for pair in own]
    used = {(source, name) for source, name in outside if rank(source) in engine}
    assert {source for source, _ in used} == {"sarfem.sar", "sarfem.fem", "sarfem.fem.files", "sarfem.fem.plot"}
    assert [(s, name) for s, name in used if name and name not in importlib.import_module(s).__all__] == []


def test_an_equation_needs_nothing_of_the_application(tmp_path):
    program = """
import sys, matplotlib, sarfem
matplotlib.use("agg")
found = sarfem.solve_kernel(lambda u, v: [u, v], [1, 2], domain=((0, 1), (0, 1)), sigma=0.1, max_levels=1)
found.save("kept"), found.to_paraview("view"), found.plot(), found._repr_html_(), str(sarfem.load("kept"))
sarfem.plot.rate_map(found, zoom=True), sarfem.plot.flow(found)
print(*[name for name in sys.modules if name.startswith("sarfem.")])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert {name.split(".")[1] for name in done.stdout.split()} == {"_base", "sar", "fem", "plot", "_loading"}
