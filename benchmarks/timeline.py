"""How often the times of simulated assays are found from their curves: right, refused, or wrong in silence."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import lfilter

import sarfem
from sarfem.biosensor.data.notes import doubts_of

Array = NDArray[np.float64]

# With their weights.
KINDS = {"one injection": 3, "regeneration": 7, "loading": 3, "single cycle": 4, "sample loop": 2, "falling signal": 2}


@dataclass(frozen=True)
class Assay:
    """From `begins` to `ends` the record holds nothing but baseline, injections and washes."""

    time: Array
    response: Array
    nanomolar: Array
    contacts: list[tuple[float, float]]
    begins: float
    ends: float
    width: float  # of the edges


def _bound(time: Array, doses: Array, contacts: list[tuple[float, float]], ka: float, kd: float) -> Array:
    edges, bound, level = [*np.ravel(contacts), np.inf], np.zeros(len(time)), 0.0
    for first, last, dose in zip(edges, edges[1:], np.column_stack([doses, 0 * doses]).ravel()):
        rate, inside = ka * dose + kd, (time > first) & (time <= last)
        bound[inside] = ka * dose / rate + (level - ka * dose / rate) * np.exp(-rate * (time[inside] - first))
        level = ka * dose / rate + (level - ka * dose / rate) * np.exp(-rate * (last - first))
    return bound


def drawn(kind: str, rng: np.random.Generator) -> Assay:
    """One or two sites, with noise, drift, buffer jumps and rounded edges."""
    contact, count = rng.choice([60, 120, 180, 300]), int(rng.integers(4, 7))
    wash, start = contact * rng.uniform(1, 4), float(rng.choice([20, 40, 60]))
    loading = (start, start + rng.choice([60, 120, 300])) if kind == "loading" else (0, 0)
    start = loading[1] + rng.choice([30, 60, 120]) if kind == "loading" else start
    period = contact + rng.choice([30, 60, 90]) + rng.integers(0, 3)
    contacts = [(start + k * period, start + k * period + contact) for k in range(count if "single" in kind else 1)]
    ends, strips = contacts[-1][1] + wash, kind == "regeneration" or ("single" in kind and rng.random() < 0.3)
    time = np.arange(0, ends + strips * rng.uniform(40, 200), rng.choice([0.5, 1.0]))

    kd = 10 ** rng.uniform(-3.5, -1.3)
    top = 10 ** rng.uniform(0.2, 1.3) * max(kd, 1 / contact)  # the highest dose's ka c
    doses = 1e-7 * 3.0 ** np.arange(1 - count, 1)
    if kind == "sample loop":  # a weak, fast binder, which follows the plug
        kd = 10 ** rng.uniform(-0.7, 0.5)
        top = kd * 10 ** rng.uniform(-0.5, 1)
    sites = [(top / 1e-7, kd, 1.0), (top / 4e-7, kd * 10 ** rng.uniform(-1, 1), rng.choice([0, 0.4]))]
    series, width = [doses] if "single" in kind else doses[:, None], 0.0
    response = np.array([sum(r * _bound(time, own, contacts, a, d) for a, d, r in sites) for own in series])
    response /= response.max()
    for first, last in contacts:
        response += rng.choice([0, 0.05]) * rng.standard_normal((len(response), 1)) * ((time > first) & (time <= last))
    if kind == "loading":
        loaded = -np.expm1(-(time - loading[0]).clip(0, loading[1] - loading[0]) / rng.uniform(30, 200))
        response = (response + rng.uniform(1, 4) * loaded) * rng.normal(1, 0.1, (count, 1))
    if strips:
        left, pace = rng.choice([0, 0.1, 0.5]), rng.choice([0.3, 3, 15])
        response *= left + (1 - left) * np.exp(-(time - ends).clip(0) / pace)
        response += rng.choice([0, 0, 0.5, -0.5, -10]) * ((time > ends) & (time < ends + 30))
    rounding = np.exp(-(time[1] - time[0]) / rng.choice([0.01, 1.0]))
    response = lfilter([1 - rounding], [1, -rounding], response)
    if kind == "sample loop":  # dispersion makes both edges S-shaped
        width = min(rng.uniform(0.02, 0.12) * contact, start / 3)
        response = gaussian_filter1d(response, width / (time[1] - time[0]), mode="nearest")
    if kind == "falling signal":  # after a baseline that is still creeping upwards
        response = rng.choice([0, 0.05]) * -np.expm1(-time / start) - response
    response += 0.02 * rng.standard_normal((len(response), 1)) * time / time[-1]
    response += 10 ** rng.uniform(-3, -1.8) * rng.standard_normal(response.shape)
    return Assay(time, 50 * response, doses * 1e9, contacts, loading[1], ends, width)


def outcome(assay: Assay, folder: Path) -> str:
    """Times are right within 3 s, 5% of the injection or its edges, and if no step that is left in moves a curve by
    a tenth."""
    doses, is_single = [f"{value:.5g} nM" for value in assay.nanomolar], len(assay.contacts) > 1
    titles = ",".join(["time (s)", *(["response"] if is_single else doses)])
    np.savetxt(folder / "run.csv", np.vstack([assay.time, assay.response]).T, "%.5f", ",", header=titles, comments="")
    try:
        data = sarfem.read(folder / "run.csv", concentrations=doses if is_single else None)
    except sarfem.SarfemError:
        return "refused"
    curves, is_doubted = data.curves, bool(doubts_of(data.notices))
    found, (start, stop) = [(each.start, each.stop) for each in curves[0].injections], assay.contacts[-1]

    def is_clean(curve: sarfem.Curve) -> bool:
        before, after = curve.time <= assay.begins, curve.time >= assay.ends
        moves = max(np.ptp(median_filter(curve.response, 9)[part]) if part.any() else 0 for part in (before, after))
        return bool(moves < 5 and curve.time[-1] > (stop + assay.ends) / 2)

    is_timed = np.abs(np.subtract(found, assay.contacts)).max() <= max(3, 0.05 * (stop - start), 3 * assay.width)
    kind = "right" if is_timed and all(map(is_clean, curves)) else "wrong"
    return f"{kind}, with a warning" if is_doubted else kind


def table(cases: int) -> Iterator[list[str]]:
    outcomes = "right", "right, with a warning", "refused", "wrong, with a warning", "wrong"
    yield ["assay", "designs", *outcomes[:-1], "wrong in silence"]
    with tempfile.TemporaryDirectory() as folder:
        for number, (kind, weight) in enumerate(KINDS.items()):
            seeds = range(weight * cases)
            found = Counter(outcome(drawn(kind, np.random.default_rng([number, n])), Path(folder)) for n in seeds)
            yield [kind, str(len(seeds)), *(str(found[name]) for name in outcomes)]
