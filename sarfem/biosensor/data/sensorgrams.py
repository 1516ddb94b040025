"""Measured curves and their injections: plain immutable data, in s, M and the response's own unit."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base import limits
from sarfem._base.arrays import Array, floats
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.errors import SarfemError
from sarfem._base.text import Table, significant

from .notes import Note, as_note
from .units import molar_text

_FEWEST_SAMPLES = 5
_HIGHEST_CONCENTRATION = 2.0  # M; more is a number in another unit


@dataclass(frozen=True)
class Injection:
    """A time during which analyte flows over the sensor.

    Parameters
    ----------
    start, stop : float
        In seconds, on the curve's clock.
    concentration : float
        In M.

    Examples
    --------
    >>> sarfem.Injection(0, 180, 25e-9)
    Injection(start=0.0, stop=180.0, concentration=2.5e-08)
    """

    start: float
    stop: float
    concentration: float

    def __post_init__(self) -> None:
        for name in ("start", "stop", "concentration"):
            value = floats(getattr(self, name), f"An injection's {name}")
            if value.ndim or not math.isfinite(value):
                raise SarfemError(f"An injection's {name} is {getattr(self, name)!r}; pass one finite number.")
            object.__setattr__(self, name, float(value))
        if self.start >= self.stop:
            raise SarfemError(
                f"The injection from {self.start:g} to {self.stop:g} s is reversed; give start, then stop."
            )
        if not 0 <= self.concentration <= _HIGHEST_CONCENTRATION:
            raise SarfemError(
                f"A concentration of {self.concentration:g} M is not possible; give it in molar: 25e-9 for 25 nM."
            )


@dataclass(frozen=True, eq=False)
class Curve:
    """One record of a surface that was empty before the first injection.

    Parameters
    ----------
    time : array_like
        In seconds, rising.
    response : array_like
        In any unit, a value for each time. NaN marks a sample that is left out.
    injections : sequence of Injection
        Several make a single-cycle run.
    label : str, optional

    Examples
    --------
    >>> len(sarfem.Curve(range(6), [0, 4, 6, np.nan, 3, 2], [sarfem.Injection(0, 2, 1e-6)], "1 µM").time)
    5
    """

    time: Array = field(repr=False)
    response: Array = field(repr=False)
    injections: tuple[Injection, ...]
    label: str = ""

    def __post_init__(self) -> None:
        name = f"Curve {self.label!r}" if self.label else "A curve"
        time, response = checked_samples(self.time, self.response, name)
        injections = checked_injections(self.injections, name)
        check_inside(injections[-1].start, injections[-1].stop, time, name)
        for key, value in (("time", time), ("response", response), ("injections", injections)):
            object.__setattr__(self, key, value)
        object.__setattr__(self, "label", str(self.label))


def checked_injections(given: object, name: str = "A curve") -> tuple[Injection, ...]:
    injections = _sequence(given)
    if not injections or not all(isinstance(injection, Injection) for injection in injections):
        raise SarfemError(f"{name} needs a list of one or more sarfem.Injection.")
    limits.INJECTIONS.check(len(injections), name)
    if any(later.start < earlier.stop for earlier, later in pairwise(injections)):
        raise SarfemError(f"{name} has injections that overlap or are out of order; list them in order of time.")
    return injections


def recorded(curve: Curve) -> list[Injection]:
    """The injections within the curve's time; earlier ones are its history."""
    return [injection for injection in curve.injections if injection.stop > curve.time[0]] or [curve.injections[-1]]


def late_samples(curve: Curve, injection: Injection) -> slice:
    """Those in the last twentieth of an injection, or else the one nearest to it."""
    first, last = np.searchsorted(curve.time, [0.05 * injection.start + 0.95 * injection.stop, injection.stop])
    return slice(max(min(first, last - 1), 0), max(last, 1))


def is_dissociation_alone(curve: Curve) -> bool:
    return bool(curve.injections[-1].stop <= curve.time[0])


def check_inside(start: float, stop: float, time: Array, name: str) -> None:
    """The record of a dissociation alone may begin just after the stop."""
    slack = 0.05 * (stop - start)
    if stop + max(slack, time[1] - time[0]) < time[0] or start >= time[-1] or stop > time[-1] + slack:
        raise SarfemError(
            f"{name} runs from {time[0]:g} to {time[-1]:g} s, so the injection from {start:g} to {stop:g} s is "
            "outside the data. Give the injection in seconds on the data's own clock."
        )


def checked_samples(times: ArrayLike, responses: ArrayLike, name: str) -> tuple[Array, Array]:
    """Read-only times and responses, without the holes."""
    time, response = floats(times, "time"), floats(responses, "response")
    if time.ndim != 1 or time.shape != response.shape:
        raise SarfemError(
            f"{name} has times of shape {time.shape} and responses of shape {response.shape}; "
            "give one response for each time, with a row for each curve."
        )
    present = ~(np.isnan(time) | np.isnan(response))
    time, response = time[present], response[present]
    if not (np.abs(time) < 1e12).all() or not (np.abs(response) < 1e30).all():
        raise SarfemError(f"{name} holds infinite or absurd values; replace them by NaN to leave those samples out.")
    backwards = np.flatnonzero(np.diff(time) < 0)
    if len(backwards):
        earlier, later = time[backwards[0] : backwards[0] + 2]
        raise SarfemError(f"{name} has times out of order: {later:g} s follows {earlier:g} s. Sort it by time.")
    if np.count_nonzero(np.diff(time)) + 1 < _FEWEST_SAMPLES:
        raise SarfemError(f"{name} has too few samples; give it at least {_FEWEST_SAMPLES}, or leave it out.")
    time.flags.writeable = response.flags.writeable = False
    return time, response


@dataclass(frozen=True, eq=False)
class Sensorgrams(Readable):
    """The curves of one analyte on one ligand.

    `read`, `simulate`, `from_arrays` and `from_single_cycle` make them more easily.

    Parameters
    ----------
    curves : sequence of Curve
    unit : str, optional
        Of the response, such as "RU" or "nm". Where `shared_sensor` is None, these two stand for True and False.
    notices : tuple of str, optional
        What was assumed, done or left out while reading.
    sources : tuple of (str, str), optional
        The name and SHA-256 of each input file.
    shared_sensor : bool, optional
        True if all curves come from one surface, False if each has its own, and None if that is unknown.
    sample, ligand : str, optional
        The names of the analyte and of what is on the sensor.

    Examples
    --------
    >>> sarfem.Sensorgrams(data.curves[:2], "RU")
    <Sensorgrams: 2 curves, 1440 samples, 3e-09 to 9.49e-09 M>
    """

    curves: tuple[Curve, ...]
    unit: str = ""
    notices: tuple[str, ...] = ()
    sources: tuple[tuple[str, str], ...] = ()
    shared_sensor: bool | None = None
    sample: str = ""
    ligand: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "curves", _sequence(self.curves))
        if not isinstance(self.unit, str):
            raise SarfemError(f"unit is {self.unit!r}; pass a text such as 'RU'.")
        if not self.curves or not all(isinstance(curve, Curve) for curve in self.curves):
            raise SarfemError("Sensorgrams need a list of one or more sarfem.Curve; for arrays use from_arrays.")
        if self.shared_sensor not in (True, False, None):
            raise SarfemError(f"shared_sensor is {self.shared_sensor!r}; pass True, False or None.")
        limits.CURVES.check(len(self.curves), "The data")
        limits.SAMPLES.check(sum(len(curve.time) for curve in self.curves), "The data")
        if not len(self.concentrations):
            raise SarfemError(
                "Every concentration is 0, so there is nothing to fit; give the analyte's concentrations."
            )

    @property
    def concentrations(self) -> Array:
        """The distinct concentrations above zero, in M, rising."""
        values = np.unique([injection.concentration for curve in self.curves for injection in curve.injections])
        return values[values > 0]

    @property
    def on_one_sensor(self) -> bool | None:
        """`shared_sensor`; or else what the unit says: nm come from dipped sensors, and RU from a flow cell."""
        return {"nm": False, "RU": True}.get(self.unit) if self.shared_sensor is None else self.shared_sensor

    def without(self, *stretches: ArrayLike, curves: Sequence[str | int] | None = None) -> "Sensorgrams":
        """Leave out stretches of time, such as an air bubble's.

        Parameters
        ----------
        *stretches : (float, float)
            First and last time in seconds, on the clock of the first curve that is meant. A curve that was recorded
            after that one loses the same stretch of its own cycle.
        curves : list of str or int, optional
            By label or by number from 1. By default all.

        Returns
        -------
        Sensorgrams
            Its `notices` say what was left out.

        Examples
        --------
        >>> data.without((280, 320), curves=[1, 2])
        <Sensorgrams: 7 curves, 4958 samples, 3e-09 to 3e-06 M>
        """
        meant = self._numbers_of(curves)
        kept, notices, first = list(self.curves), list(self.notices), self.curves[meant[0]]
        for span in (span for each in stretches for span in checked_spans(each, "stretch")):
            lost = {}
            for number in meant:
                curve = kept[number]
                later = recorded(curve)[0].start - recorded(first)[0].start if curve.time[0] >= first.time[-1] else 0
                inside = (curve.time >= span[0] + later) & (curve.time <= span[1] + later)
                kept[number] = replace(curve, response=np.where(inside, np.nan, curve.response))
                lost[number] = curve.label or f"curve {number + 1}", int(inside.sum())
            notices.append(exclusion_notice(span, list(lost.values()), len(kept)))
        return replace(self, curves=tuple(kept), notices=tuple(notices))

    def _numbers_of(self, names: Sequence[str | int] | None) -> list[int]:
        """From 0."""
        found = []
        for name in range(1, len(self.curves) + 1) if names is None else _sequence(names) or [names]:
            if not (own := [n for n, curve in enumerate(self.curves) if name in (n + 1, curve.label)]):
                raise SarfemError(f"There is no curve {name!r}; give labels, or numbers from 1 to {len(self.curves)}.")
            found += own
        return list(dict.fromkeys(found))

    def __repr__(self) -> str:
        samples, values = sum(len(curve.time) for curve in self.curves), self.concentrations
        curves = f"{len(self.curves)} curve{'s' * (len(self.curves) > 1)}"
        return f"<Sensorgrams: {curves}, {samples} samples, {values[0]:.3g} to {values[-1]:.3g} M>"

    def _card(self) -> Card:
        return curves_table(self), self.notices

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        response: ArrayLike,
        concentrations: ArrayLike | Mapping[str, float],
        injection: ArrayLike,
        *,
        unit: str = "",
        labels: Sequence[str] | None = None,
        shared_sensor: bool | None = None,
    ) -> "Sensorgrams":
        """Cycles with a regeneration between them. They are taken as they are, with no zeroing or subtraction.

        Parameters
        ----------
        time : array_like
            In seconds; shared by all curves, or a row for each.
        response : array_like
            Curves x samples.
        concentrations : array_like or dict
            In M, one for each curve. A dict goes by `labels`.
        injection : array_like
            (start, stop) in seconds; shared, or one for each curve.
        unit : str, optional
            Of the response.
        labels : sequence of str, optional
            One for each curve.
        shared_sensor : bool, optional
            Whether all curves come from one surface.

        Returns
        -------
        Sensorgrams

        Examples
        --------
        >>> sarfem.Sensorgrams.from_arrays(np.arange(300), np.zeros((2, 300)), [1e-8, 1e-7], (0, 120))
        <Sensorgrams: 2 curves, 600 samples, 1e-08 to 1e-07 M>
        """
        responses = _rows(response, "response")
        count = len(responses)
        if isinstance(concentrations := by_its_index(concentrations), Mapping):
            concentrations = _by_label(concentrations, labels)
        molar = np.atleast_1d(floats([] if concentrations is None else concentrations, "concentrations"))
        if molar.shape != (count,):
            raise SarfemError(f"There are {count} curves but {molar.size} concentrations; give one, in M, per curve.")
        injections = [(Injection(*window, value),) for window, value in zip(_windows(injection, count), molar)]
        return cls._assembled(time, responses, injections, unit, labels, shared_sensor)

    @classmethod
    def from_single_cycle(
        cls,
        time: ArrayLike,
        response: ArrayLike,
        concentrations: ArrayLike,
        injections: ArrayLike,
        *,
        unit: str = "",
        labels: Sequence[str] | None = None,
        shared_sensor: bool | None = None,
    ) -> "Sensorgrams":
        """Injections that follow each other without a regeneration.

        Parameters
        ----------
        time : array_like
            In seconds.
        response : array_like
            One curve, or a row for each replicate.
        concentrations : array_like
            In M, one for each injection.
        injections : array_like
            A (start, stop) in seconds for each concentration.
        unit : str, optional
            Of the response.
        labels : sequence of str, optional
            One for each curve.
        shared_sensor : bool, optional
            Whether all curves come from one surface.

        Returns
        -------
        Sensorgrams

        Examples
        --------
        >>> sarfem.Sensorgrams.from_single_cycle(np.arange(400), np.zeros(400), [1e-8, 1e-7], [(0, 60), (120, 180)])
        <Sensorgrams: 1 curve, 400 samples, 1e-08 to 1e-07 M>
        """
        responses = _rows(response, "response")
        molar, windows = np.atleast_1d(floats(concentrations, "concentrations")), floats(injections, "injections")
        if windows.shape != (len(molar), 2):
            raise SarfemError(f"injections must hold a (start, stop) for each of the {len(molar)} concentrations.")
        series = tuple(Injection(start, stop, value) for (start, stop), value in zip(windows, molar))
        return cls._assembled(time, responses, [series] * len(responses), unit, labels, shared_sensor)

    @classmethod
    def _assembled(
        cls,
        time: ArrayLike,
        responses: list[Array],
        injections: Sequence[tuple[Injection, ...]],
        unit: str,
        labels: Sequence[str] | None,
        shared_sensor: bool | None,
    ) -> "Sensorgrams":
        count, times = len(responses), _rows(time, "time")
        names = [f"curve {number + 1}" for number in range(count)] if labels is None else _sequence(labels)
        if len(times) not in (1, count) or len(names) != count:
            raise SarfemError(
                f"There are {count} curves; give one row of times or {count}, and a label for each or none."
            )
        curves = map(Curve, times * (count // len(times)), responses, injections, names)
        return cls(tuple(curves), unit, shared_sensor=shared_sensor)


def checked_spans(value: Any, name: str) -> tuple[tuple[float, float], ...]:
    """One pair of times, or several."""
    spans = np.atleast_2d(floats(value, name))
    if spans.ndim != 2 or spans.shape[1] != 2 or not len(spans) or not np.isfinite(spans).all():
        raise SarfemError(f"{name} is {value!r}; pass (start, stop) in seconds.")
    for start, stop in spans:
        if start >= stop:
            raise SarfemError(f"The {name} from {start:g} to {stop:g} s is reversed or empty; give start, then stop.")
    return tuple((start, stop) for start, stop in spans.tolist())


def exclusion_notice(span: tuple[float, float], lost: Sequence[tuple[str, int]], curves: int) -> Note:
    """`lost` has the label of each curve that was meant, and its number of samples in the span."""
    where, stretch = [label for label, count in lost if count], f"The stretch from {span[0]:g} to {span[1]:g} s"
    if not where:
        raise SarfemError(f"{stretch} holds no sample to leave out; give it on the data's own clock.")
    which, counted = (
        (", ".join(where), f"{len(where)} of the {curves} curves") if len(where) < curves else ("every curve",) * 2
    )
    told = f"{stretch} ({sum(count for _, count in lost)} samples) was left out of"
    return Note.step("excluded", f"{told} {counted}.", text=f"{told} {which}.")


def checked_data(data: object) -> "Sensorgrams":
    if isinstance(data, SarfemError):  # from read_all
        raise data
    if not isinstance(data, Sensorgrams):
        raise SarfemError(
            f"The data are a {type(data).__name__}; pass what sarfem.read or Sensorgrams.from_arrays returns."
        )
    return data


def require_association(data: Sensorgrams) -> None:
    if all(map(is_dissociation_alone, data.curves)):
        raise SarfemError(
            "The record holds a dissociation alone, which fixes kd but not ka. Fit that phase with sarfem fit "
            "(sarfem.fit in Python) and --phase dissociation, or check the injection times."
        )


def curves_table(data: Sensorgrams) -> Table:
    rows = [
        plain_cells(
            curve.label,
            ", ".join(molar_text(injection.concentration) for injection in recorded(curve)),
            ", ".join(f"{injection.start:.5g} to {injection.stop:.5g}" for injection in recorded(curve)),
            len(curve.time),
            significant(curve.response.max()),
        )
        for curve in data.curves
    ]
    titles = ["curve", "concentration", "injection (s)", "samples", f"highest ({data.unit or 'response units'})"]
    return Table(partners_text(data.sample, data.ligand) or "Sensorgrams", titles, rows)


def _sequence(values: Any) -> tuple[Any, ...]:
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else ()


def by_its_index(values: Any) -> Any:
    """A pandas Series that is indexed by names, as a dict; anything else as it is."""
    if not (hasattr(values, "iloc") and values.ndim == 1 and all(isinstance(name, str) for name in values.index)):
        return values
    if not values.index.is_unique:
        raise SarfemError("The concentrations have a label twice; give each curve its own, or pass a list.")
    return values.to_dict()


def _by_label(concentrations: Mapping[str, float], labels: Sequence[str] | None) -> list[float]:
    if labels is None or set(labels) != set(concentrations):
        raise SarfemError("A dict of concentrations goes by label; pass labels, and a concentration for each of them.")
    return [concentrations[label] for label in labels]


def _rows(values: Any, name: str) -> list[Array]:
    """One curve or several, which may differ in length."""
    if isinstance(values, list | tuple) and len(values) and np.ndim(values[0]):
        return [floats(row, name) for row in values]
    array = floats(values, name)
    if not array.size or array.ndim not in (1, 2):
        raise SarfemError(f"{name} has shape {array.shape}; pass an array of curves x samples.")
    return list(np.atleast_2d(array))


def _windows(injection: ArrayLike, count: int) -> list[tuple[float, float]]:
    windows = floats(injection, "injection")
    if windows.shape not in ((2,), (count, 2)):
        raise SarfemError(f"injection is {injection!r}; pass (start, stop) in seconds, or one such pair per curve.")
    return [(start, stop) for start, stop in np.broadcast_to(windows, (count, 2))]


def partners_text(sample: str, ligand: str) -> str:
    return " on ".join(filter(None, [sample, ligand]))


def by_run_name(runs: Iterable[Any]) -> Mapping[Any, Any]:
    """A dict as it is; the items of a list as "run 1", "run 2" and so on."""
    return runs if isinstance(runs, Mapping) else {f"run {n}": each for n, each in enumerate(runs, 1)}


def named_runs(runs: Any) -> dict[str, Sensorgrams]:
    """Check several runs, and name those of a list."""
    if not isinstance(runs, Iterable) or isinstance(runs, str):
        raise SarfemError(f"The runs are a {type(runs).__name__}; pass a list or a dict of Sensorgrams.")
    named = {str(name) or "unnamed": each for name, each in by_run_name(runs).items()}
    for name, each in named.items():
        if not isinstance(each, Sensorgrams):
            fault = each if isinstance(each, SarfemError) else f"It is a {type(each).__name__}; pass Sensorgrams."
            raise SarfemError(f"The run {name!r} cannot be used. {fault}")
    if not named:
        raise SarfemError("There are no runs; pass one or more Sensorgrams.")
    if len(units := {each.unit for each in named.values()} - {""}) > 1:
        raise SarfemError(
            f"The runs are in different units ({', '.join(sorted(units))}); solve them apart, and combine."
        )
    limits.CURVES.check(sum(len(each.curves) for each in named.values()), "The runs")
    return named


def fingerprint_of(data: Sensorgrams) -> str:
    """Of the samples and the concentrations. It tells a run that is given twice."""
    arrays = [data.concentrations, *(each for curve in data.curves for each in (curve.time, curve.response))]
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def repeats_in(fingerprints: Mapping[str, str]) -> dict[str, str]:
    """The name of each run that repeats an earlier one, with that one's. "" is an unknown fingerprint."""
    firsts: dict[str, str] = {}
    return {name: firsts[own] for name, own in fingerprints.items() if own and firsts.setdefault(own, name) != name}


def side_by_side(runs: Mapping[str, Sensorgrams]) -> Sensorgrams:
    """The curves of all runs as one series, to be shown. Labels and notices say which run they are from."""

    def common(name: str) -> str:
        """The words with which all begin: "EGF" of "EGF 1" and "EGF 2"."""
        words = [text.split(" ") for data in runs.values() if (text := getattr(data, name))]
        return " ".join(alike[0] for alike in takewhile(lambda each: len(set(each)) == 1, zip(*words)))

    notices: dict[str, list[str]] = {}
    for name, data in runs.items():
        for notice in data.notices:
            notices.setdefault(notice, []).append(name)
    return Sensorgrams(
        tuple(replace(curve, label=f"{name}: {curve.label}") for name, data in runs.items() for curve in data.curves),
        common("unit"),
        tuple(
            text if len(names) == len(runs) else as_note(text).about(", ".join(names))
            for text, names in notices.items()
        ),
        tuple(dict.fromkeys(source for data in runs.values() for source in data.sources)),
        sample=common("sample"),
        ligand=common("ligand"),
    )
