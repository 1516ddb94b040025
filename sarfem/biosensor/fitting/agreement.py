"""One model for several runs: which runs agree, and which binding they share."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.noise import robust_sigma
from ..kinetics.binding import KA, KD, RMAX, Binding
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT, Mechanism
from .likelihood import Fit
from .moves import FEW_SITES, HOPEFUL
from .penalties import SITE, false_sites
from .posterior import Posterior
from .request import Request
from .selection import CLEAR_WIN, Selection
from .stepwise import Trial, stepwise
from .tied import Tied, tied

_MOST_STARTS = 3  # kinds of binding that single runs found, the commonest first
_NOTABLE = np.log10(2)  # decades; runs that differ by less are taken for replicates
_SURE, _FAR = 2.0, 4.0  # standard deviations: of a run's own constants, and between the other runs
_FAINT = 0.5  # a Damköhler number that one run may not show
_NEW_SITE = 0.1  # of the capacity, at the most, for a start
_APART = {"kd": (KD,), "ka": (KA,), "KD": (KD, KA)}


@dataclass(frozen=True, eq=False)
class Agreement:
    """selections: of the runs that agree, each with its part of the joint fit. tied: None if they have no site.

    outliers: why each other run was left out.
    """

    selections: dict[str, Selection]
    tied: Tied | None
    outliers: dict[str, str]


def agreement_of(alone: Mapping[str, Selection], request: Request) -> Agreement:
    empty = {name: "it shows no binding" for name, each in alone.items() if not each.fit.model.binding.count}
    if 2 * len(empty) > len(alone):
        binders = {name: "it alone seems to bind" for name in alone if name not in empty}
        return Agreement({name: alone[name] for name in empty}, None, binders)
    outliers = empty
    while True:
        if 2 * len(outliers) >= len(alone):
            raise SarfemError(
                f"The runs do not agree, and none has a majority: of {next(iter(outliers))!r}, "
                f"{next(iter(outliers.values()))}. Either they are different molecules: then solve them apart, and "
                "compare them. Or some runs failed: then leave those out."
            )
        kept = {name: each for name, each in alone.items() if name not in outliers}
        evidence = _summed_evidence(list(kept.values()))
        found = _best_binding(list(kept.values()), evidence, request)
        if not (strangers := dict(_strangers(list(kept), found))):
            break
        outliers = outliers | strangers
    selections = {
        name: replace(own, fit=fit, rivals=(), evidence=evidence, fits={each: own.fits[each] for each in evidence})
        for (name, own), fit in zip(kept.items(), found.fits)
    }
    return Agreement(selections, found, outliers)


def _summed_evidence(selections: list[Selection]) -> dict[Mechanism, float]:
    """For the mechanisms that every run has tried."""
    tried = [mechanism for mechanism in selections[0].evidence if all(mechanism in s.evidence for s in selections)]
    sums = {mechanism: sum(each.evidence[mechanism] for each in selections) for mechanism in tried}
    return {mechanism: total - max(sums.values()) for mechanism, total in sums.items()}


def _best_binding(selections: list[Selection], evidence: dict[Mechanism, float], request: Request) -> Tied:
    """The best of what single runs found; then with transport, a site more or a site fewer, while that gains."""
    leader = max(evidence, key=evidence.__getitem__) if evidence[INDEPENDENT] < -CLEAR_WIN else INDEPENDENT
    mechanism = request.mechanism if request.mechanism in evidence else leader
    alone = [s.fit if s.fit.model.binding.mechanism is mechanism else s.fits[mechanism] for s in selections]
    kinds: dict[tuple[int, bool], list[Fit]] = {}
    for fit in sorted(alone, key=strength, reverse=True):
        kinds.setdefault(_kind(fit.model.binding), []).append(fit)
    starts = [own[0].model.binding for own in sorted(kinds.values(), key=len, reverse=True)[:_MOST_STARTS]]
    starts += _from_sparsest([fit.model.binding for fit in alone], request)
    if not (best := _best_of(starts, alone)):
        raise SarfemError("The equations of these runs cannot be integrated together; solve them apart.")
    tried = set(map(_kind, starts))

    def trials(found: Tied) -> Iterator[Trial[Tied]]:
        for each in (each for each in _neighbours(found, request) if _kind(each) not in tried):
            tried.add(_kind(each))
            yield _kind(each), 0.0, partial(lambda start, to_beat: tied(start, alone), each)

    return stepwise(best, trials, lambda found: found.score, suffices=lambda found: False)[0]


def _kind(binding: Binding) -> tuple[int, bool]:
    return binding.count, binding.log_kt is None


def _from_sparsest(bindings: list[Binding], request: Request) -> Iterator[Binding]:
    """Surfaces of different densities can show together a transport that none shows alone. It slows this one least."""
    capacities = np.log10([binding.capacities.sum() for binding in bindings])
    sparsest = bindings[capacities.argmin()]
    if np.ptp(capacities) > _NOTABLE and sparsest.count < FEW_SITES:
        if sparsest.log_kt is not None:
            yield sparsest
        elif request.transport is None:
            yield sparsest.behind_transport(_FAINT)


def strength(fit: Fit) -> float:
    """How far a run's signal stands out from its noise and misfit."""
    return float(np.sum(fit.signal.value**2)) / fit.long_run


def _best_of(starts: list[Binding], alone: list[Fit]) -> Tied | None:
    found = []
    for start in starts:
        with suppress(IntegrationError):
            found.append(tied(start, alone))
    return min(found, key=lambda each: each.score, default=None)


def _neighbours(found: Tied, request: Request) -> Iterator[Binding]:
    binding, capacities = found.binding, found.capacities
    if request.transport is None and binding.count < FEW_SITES and np.ptp(np.log10(capacities)) > _NOTABLE:
        yield binding.behind_transport(1 / capacities.max()) if binding.log_kt is None else binding.without_transport()
    if binding.mechanism is not INDEPENDENT:
        return
    doubts = np.log(10) ** 2 * found.covariance.diagonal()[RMAX : binding.sites.size : 3]
    doubts -= doubts.min()  # what they share is the spread of the capacities
    doubts[np.all([false_sites(fit) for fit in found.fits], axis=0)] = np.inf
    if binding.count > 1 and doubts.max() > 1 / (HOPEFUL * SITE):
        yield binding.with_sites(np.delete(binding.sites, doubts.argmax(), axis=0))
    if binding.count < FEW_SITES and binding.log_kt is None:
        scores = [np.array(Posterior(fit).score(c * fit.probes * fit.scales)) for fit, c in zip(found.fits, capacities)]
        gradient, information = np.sum(scores, axis=0)
        gains = gradient.clip(0) ** 2 / information
        if gains[peak := gains.argmax()] > SITE / 2:
            amount = min(gradient[peak] / information[peak], _NEW_SITE * binding.capacities.sum())
            yield binding.with_sites(
                [*binding.sites, [*found.fits[0].observations.probe_points[:, peak], np.log10(amount)]]
            )


def _strangers(names: list[str], found: Tied) -> Iterator[tuple[str, str]]:
    """Runs whose rates lie over twofold from the others' median, and far beyond their spread."""
    departures = {quantity: found.departures(*axes) for quantity, axes in _APART.items()}
    for index, name in enumerate(names if len(names) > 1 else ()):
        for quantity, (shifts, errors) in departures.items():
            others = np.delete(shifts, index)
            gap, scatter = shifts[index] - np.median(others), robust_sigma(others - np.median(others))
            error = np.hypot(errors[index], np.median(np.delete(errors, index)))
            if abs(gap) > max(_NOTABLE + _SURE * error, _FAR * scatter):
                yield name, f"its {quantity} is {10**gap:.2g} times that of the other runs"
                break
