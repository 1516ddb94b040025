"""Dip-and-read instruments record a whole assay as steps. This cuts the binding cycles out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from ..data.units import Amount
from .titles import find_amount, without_amount
from .trace import Trace, plain

_UNLOADED = "an unloaded sensor"


class Kind(Enum):
    BASELINE = auto()
    LOADING = auto()
    ASSOCIATION = auto()
    DISSOCIATION = auto()
    OTHER = auto()  # regeneration, quenching and the like


_NAMES = {
    Kind.DISSOCIATION: r"diss?o[cz]|^(diss?|off)(?![a-z])",
    Kind.ASSOCIATION: r"asso[cz]|^(ass?|on)(?![a-z])|^inject|^binding",
    Kind.LOADING: r"load|immobili|captur|coupl",
    Kind.OTHER: r"regen|strip|neutral|quench|block|activat",
    Kind.BASELINE: r"base|equil|wash|buffer|rinse",
}


def kind_of(name: str) -> Kind | None:
    return next((kind for kind, words in _NAMES.items() if re.search(words, plain(name))), None)


@dataclass(frozen=True)
class Step:
    kind: Kind
    start: float
    stop: float
    name: str = ""
    amount: Amount | None = None
    is_reference: bool = False  # a well for a bare sensor

    @property
    def is_buffer(self) -> bool:
        return not self.amount.value if self.amount else self.name.lower() in ("buffer", "blank")


def cycles_of(assay: Trace, steps: list[Step]) -> list[Trace]:
    """A trace for each run of associations that only buffer separates."""
    traces = []
    for cycle, (loadings, run) in enumerate(_runs(steps), 1):
        injections = [step for step in run if step.kind is Kind.ASSOCIATION]
        # People often type the concentration into the sample's name.
        named = [find_amount(step.name) for step in injections]
        amounts = [step.amount or in_name for step, (in_name, _) in zip(injections, named)]
        names = [without_amount(step.name, amount) for step, amount in zip(injections, amounts)]
        samples = [name for amount, name in zip(amounts, names) if name and (not amount or amount.value)]
        bare = assay.is_reference or any(step.is_reference and a and a.value for step, a in zip(injections, amounts))
        loads = tuple(step.name for step in loadings if not step.is_buffer)
        unloaded = bool(loadings) and not loads
        end = next(step.stop for step in reversed(run) if step.kind is not Kind.BASELINE)
        trace = replace(
            assay.where((assay.time >= run[0].start) & (assay.time < end)),
            amounts=tuple(filter(None, amounts)) if all(amounts) else (),
            contacts=tuple((step.start, step.stop) for step in injections),
            origin=injections[0].start,
            sample=" + ".join(dict.fromkeys(samples)) or names[0],
            ligand=" + ".join(filter(None, dict.fromkeys(loads or [step.name for step in loadings]))),
            loads=loads,
            cycle=cycle,
            regenerated=True,
            left_out="a reference sensor" if bare else _UNLOADED if unloaded else assay.left_out,
            is_reference=bare,
        )
        traces.append(trace)
    if len(traces) > 1:
        return [replace(trace, label=f"{trace.label} cycle {trace.cycle}") for trace in traces]
    return traces


def with_step_column(trace: Trace, names: list[str], firsts: list[int]) -> list[Trace]:
    """From each step's name or number and its first sample. Numbers only say where the steps change."""
    edges = [trace.edge_before(first) for first in firsts] + [np.inf]
    kinds = [kind_of(name) or Kind.BASELINE for name in names]
    if Kind.ASSOCIATION not in kinds:
        return [replace(trace, step_edges=tuple(edges[1:-1]))]
    # A wash after an injection is its dissociation, and so is a step of unknown name.
    kinds[1:] = [
        Kind.DISSOCIATION if pair == (Kind.ASSOCIATION, Kind.BASELINE) else pair[1] for pair in pairwise(kinds)
    ]
    steps = [Step(kind, *span, amount=find_amount(name)[0]) for kind, span, name in zip(kinds, pairwise(edges), names)]
    cycles, end = cycles_of(trace, steps), float(np.nanmax(trace.time))
    return [
        replace(
            each,
            amounts=each.amounts or trace.amounts * (len(cycles) == 1),
            contacts=tuple((start, min(stop, end)) for start, stop in each.contacts),
            **{name: getattr(trace, name) for name in ("sample", "ligand", "loads", "origin")},
            cycle=each.cycle if len(cycles) > 1 else trace.cycle,
        )
        for each in cycles
    ]


def with_unloaded_left_out(traces: list[Trace]) -> list[Trace]:
    """A sensor that got only a part of what another got, such as the capturing antibody alone, is a control.

    Where controls saw every injection, they are the references.
    """
    kinds = {frozenset(trace.loads) for trace in traces if not trace.left_out}
    traces = [
        replace(trace, left_out=trace.left_out or _UNLOADED)
        if trace.loads and any(set(trace.loads) < kind for kind in kinds)
        else trace
        for trace in traces
    ]
    bare, loaded = (
        {(trace.sample, trace.amounts) for trace in traces if trace.left_out == reason and not trace.is_blank}
        for reason in (_UNLOADED, "")
    )
    if not loaded or not loaded <= bare or any(trace.is_reference for trace in traces):
        return traces
    return [replace(trace, is_reference=trace.left_out == _UNLOADED) for trace in traces]


def _runs(steps: list[Step]) -> Iterator[tuple[list[Step], list[Step]]]:
    """The loading steps in force, and a run from its last baseline on.

    A later cycle's loading steps replace as many of the last ones: a capturing layer is loaded only once.
    """
    loadings, fresh, run = list[Step](), list[Step](), list[Step]()
    for step in [*steps, Step(Kind.OTHER, 0, 0)]:
        injected = any(earlier.kind is Kind.ASSOCIATION for earlier in run)
        if step.kind in (Kind.LOADING, Kind.OTHER):
            if injected:
                loadings, fresh = loadings[: max(len(loadings) - len(fresh), 0)] + fresh, []
                yield loadings, run
            fresh, run = fresh + [step] * (step.kind is Kind.LOADING), []
        elif injected or step.kind is Kind.ASSOCIATION:
            run.append(step)
        else:
            run = [step]
