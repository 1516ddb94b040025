"""Constants over several runs. Only they show the error from run to run."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtri, stdtrit

from sarfem._base.arrays import Array

from ..data.cells import Interval
from ..fitting.tied import Tied
from ..kinetics.binding import RMAX
from ..mapping.ranges import NORMALS
from .constants import Overall
from .flags import NOT_IN_MAP, OUTSIDE_MESH, flags_of
from .interactions import Interaction, overall_of
from .mechanisms import Transport

T = TypeVar("T")

_APART = 0.4  # decades; empirical: twice the widest standard deviation of measured replicates
_NEAR_QUADRATIC = 0.3  # decades; a wider interval of the joint fit is left to the profiles of the single runs


def logs_of(items: Sequence[object], name: str) -> Array:
    """A row of log10 of the value and its two bounds for each item."""
    with np.errstate(divide="ignore"):
        return np.log10([(getattr(each, name), *getattr(each, f"{name}_interval")) for each in items])


def over_runs(logs: Array, agreeing: bool = False) -> tuple[float, Interval, float]:
    """For rows of value, lower and upper bound. Runs that agree by chance are no surer than each is alone.

    Where bounds are open, the widest hold; or the median ones, if the runs are known to be `agreeing`.
    """
    closed = np.isfinite(logs).all(axis=1)
    # A value with an open bound is one of many; but to leave out more than a few of them would bias the mean.
    if closed.sum() < max(0.75 * len(logs), 2) or contradicting(logs).any():
        share = 0.5 * agreeing
        low, high = np.quantile(logs[:, 1], share, method="lower"), np.quantile(logs[:, 2], 1 - share, method="higher")
        return float(10 ** np.median(logs[:, 0])), (float(10**low), float(10**high)), float(logs[:, 0].std(ddof=1))
    values, count = logs[closed, 0], int(closed.sum())
    mean, deviation = float(values.mean()), float(values.std(ddof=1))
    own = math.sqrt(np.mean(np.diff(logs[closed, 1:]) ** 2)) / 2
    half = max(float(stdtrit(count - 1, 0.975)) * deviation, own) / math.sqrt(count)
    return 10**mean, (10 ** (mean - half), 10 ** (mean + half)), deviation


def disagree(logs: Array) -> bool:
    """Whether runs scatter as those of one molecule do not, and beyond their own intervals."""
    places = logs[:, 0][np.isfinite(logs).all(axis=1)]
    gap = logs[:, 1].max() - logs[:, 2].min()
    return bool(gap > 2 * _APART or (gap > 0 and len(places) > 1 and places.std(ddof=1) > _APART))


def contradicting(logs: Array) -> Array:
    """Runs with only a bound, which excludes the interval of every run that has one."""
    closed: Any = np.isfinite(logs).all(axis=1)
    if not closed.any():
        return closed
    return ~closed & ((logs[:, 1] > logs[closed, 2].max()) | (logs[:, 2] < logs[closed, 1].min()))


def pooled(items: Sequence[T], agreeing: bool = False) -> T:
    """The first item, with each value that has an interval replaced by that over all items."""
    first: Any = items[0]
    values: dict[str, Any] = {}
    for name in (each.name for each in fields(first) if getattr(first, f"{each.name}_interval", None)):
        if len(items) > 1:
            values[name], values[f"{name}_interval"], _ = over_runs(logs_of(items, name), agreeing)
    return replace(first, **values)


def joint_answer(
    answers: Sequence[tuple[tuple[Interaction, ...], Overall | None]], populations: list[Array], tied: Tied
) -> tuple[tuple[Interaction, ...], Overall]:
    """From each run's rows and overall constants. A sharp site takes its rates from the joint fit itself."""
    stands_alone = tied.binding.count > 1 or all(not fit.has_misfit for fit in tied.fits)
    rows = []
    for group, own in zip(populations, zip(*(rows for rows, _ in answers))):
        row = replace(
            pooled(own, agreeing=True),
            share=float(tied.shares[group].sum()),
            flags=tuple(flag for flag in own[0].flags if own[0].broad or all(flag in each.flags for each in own)),
            parameters=tuple(map(pooled, zip(*(each.parameters for each in own)))),
            second_step=own[0].second_step and pooled([each.second_step for each in own]),
        )
        is_site = len(group) == 1 and (stands_alone or bool(tied.binding.own))
        rows.append(_of_site(row, int(group[0]), tied) if is_site else _spanned(row))
    overall = pooled([overall for _, overall in answers])
    assert overall
    if len(rows) == 1 and not tied.binding.own:
        overall = overall_of(rows[0])
    return tuple(rows), overall


def _spanned(row: Interaction) -> Interaction:
    """A broad row's ranges hold its own constants."""
    ranges = {
        f"{name}_range": (*span, getattr(row, name)) for name in NORMALS if (span := getattr(row, f"{name}_range"))
    }
    spans: dict[str, Any] = {name: (min(values), max(values)) for name, values in ranges.items()}
    return replace(row, **spans)


def _of_site(row: Interaction, site: int, tied: Tied) -> Interaction:
    """Where the joint fit determines a rate, and no run is blind to it."""
    flags = [flags_of(fit.model.binding.sites[site], fit, set()) for fit in tied.fits]
    blind = set.intersection(*({name for flag in own for name, _ in flag.opens} for own in flags))
    values: dict[str, Any] = {}
    for name in NORMALS:
        direction = np.zeros(len(tied.covariance))
        direction[3 * site : 3 * site + RMAX] = NORMALS[name]
        if name not in blind and (found := _determined(tied, direction)):
            values[name], values[f"{name}_interval"] = found
    if len(values) < 2 * len(NORMALS):
        return replace(row, **values)
    lasting = {NOT_IN_MAP, OUTSIDE_MESH, *(flag.text for flag in flags[0])}
    return replace(row, **values, flags=tuple(flag for flag in row.flags if flag in lasting))


def _determined(tied: Tied, direction: Array) -> tuple[float, Interval] | None:
    centre = float(direction @ tied.binding.parameters)
    half = float(ndtri(0.975) * np.sqrt(direction @ tied.covariance @ direction))
    return (10**centre, (10 ** (centre - half), 10 ** (centre + half))) if half < _NEAR_QUADRATIC else None


def joint_transport(own: Sequence[Transport], tied: Tied) -> Transport:
    """The Damköhler number is that of the densest surface."""
    transport = replace(pooled(own), damkohler=max(each.damkohler for each in own))
    found = _determined(tied, np.eye(len(tied.covariance))[-1]) if tied.binding.fits_kt else None
    return replace(transport, kt=found[0], kt_interval=found[1]) if found else transport
