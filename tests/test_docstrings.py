"""Every public name has a numpy-style docstring, and its example runs."""

import doctest
import inspect

import exports
import matplotlib.pyplot as plt
import numpy as np
import pytest

import sarfem
from sarfem.biosensor.comparing import Comparison

# The methods of the other classes are what the solver calls.
WITH_METHODS = (
    sarfem.Result,
    sarfem.Sensorgrams,
    sarfem.fem.IntegralEquation,
    sarfem.fem.KernelResult,
    sarfem.fem.Level,
    Comparison,
)
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sarfem, sarfem.fem, sarfem.sar, sarfem.plot, sarfem.fem.plot)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
PUBLIC |= {
    f"{kind.__name__}.{name}": method
    for kind in WITH_METHODS
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_")
}
PUBLIC |= {"Noise.holder": sarfem.sar.Noise.holder, "Noise.logarithmic": sarfem.sar.Noise.logarithmic}
PUBLIC["trajectories"] = type(sarfem.solve_linear([[1]], [1], delta=0.1)).trajectories


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_names_every_parameter_and_its_example_holds(
    name, data, result, equation_result, tmp_path, monkeypatch
):
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if thing not in (sarfem.Result, sarfem.SarfemError, sarfem.fem.KernelResult, sarfem.fem.Level):
        signature = inspect.signature(thing)
        listed = text.partition("Parameters\n----------\n")[2]
        assert [each for each in signature.parameters if each != "self" and each not in listed] == []
        assert (
            inspect.isclass(thing) or signature.return_annotation is None or "Returns\n" in text or "Yields\n" in text
        )
    monkeypatch.chdir(tmp_path)
    exports.wide(tmp_path)[0].rename("export.csv")
    names = {"np": np, "sarfem": sarfem, "data": data, "result": result, "solved": equation_result}
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    plt.close("all")
    assert tried and not failed
