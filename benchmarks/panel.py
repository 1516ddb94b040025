"""Simulated experiments with known sites. The forward model here is independent of sarfem's."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import sarfem

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Design:
    concentrations: tuple[float, ...]
    contact: float
    dissociation: float
    hertz: float
    capacity: float
    log_kd: tuple[float, float]  # from which sites are drawn

    @property
    def time(self) -> Array:
        return np.arange(-15, self.contact + self.dissociation, 1 / self.hertz)

    @property
    def box(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """For the fixed grids: the sites' range and a decade more."""
        low, high = self.log_kd
        return (low - 1, high + 1), (
            low - np.log10(self.concentrations[-1]) - 1,
            high - np.log10(self.concentrations[0]) + 1,
        )

    def occupancy(self, log_kd: Array, log_ka: Array, delay: float = 0.0) -> Array:
        """Curves x samples x sites."""
        elapsed, kd = (self.time - delay)[:, None], 10**log_kd
        uptake = np.multiply.outer(self.concentrations, 10**log_ka)[:, None]
        washed = np.exp(-kd * (elapsed - self.contact).clip(0))
        return uptake / (uptake + kd) * (1 - np.exp(-(uptake + kd) * elapsed.clip(0, self.contact))) * washed


DESIGNS = {
    "nanomolar SPR": Design(tuple(1e-9 * 3.0 ** np.arange(8)), 240, 720, 1, 120, (-3.2, -1.2)),
    "micromolar, 60 s, 5 curves": Design(tuple(4e-7 * 4.0 ** np.arange(5)), 60, 180, 2, 40, (-2.4, -0.7)),
    "BLI in nm, 5 Hz": Design(tuple(3e-9 * 3.0 ** np.arange(6)), 300, 600, 5, 0.8, (-3.1, -1.4)),
}
CONDITIONS = ("white", "artefacts", "wander")


@dataclass(frozen=True)
class Run:
    design: Design
    response: Array
    truth: Array  # a row of log10 kd and log10 ka for each site

    def sensorgrams(self) -> sarfem.Sensorgrams:
        design = self.design
        return sarfem.Sensorgrams.from_arrays(design.time, self.response, design.concentrations, (0, design.contact))


def draw(design: Design, condition: str, seed: int, oversampling: float = 1) -> Run:
    """One to three sites, 0.6 decades apart, with KD among the concentrations and 15% of the capacity or more."""
    rng = np.random.default_rng(seed)
    count, (lowest, *_, highest) = 1 + seed % 3, np.log10(design.concentrations)
    sites: list[Array] = []
    while len(sites) < count:
        log_kd = rng.uniform(*design.log_kd)
        site = np.array([log_kd, log_kd - rng.uniform(lowest + 0.3, highest - 0.7)])
        if all(np.hypot(*(site - other)) > 0.6 for other in sites):
            sites.append(site)
    truth, capacities = np.array(sites), design.capacity * (0.15 + (1 - 0.15 * count) * rng.dirichlet(np.ones(count)))
    design = replace(design, hertz=design.hertz * oversampling)
    delay = rng.uniform(0.2, 2) if condition == "artefacts" else 0.0
    signal = design.occupancy(truth[:, 0], truth[:, 1], delay) @ capacities
    return Run(design, disturbed(signal, design, condition, delay, rng), truth)


def disturbed(signal: Array, design: Design, condition: str, delay: float, rng: np.random.Generator) -> Array:
    height, time = signal.max(), design.time
    white, other, third = rng.standard_normal((3, *signal.shape))
    if condition == "white":
        return signal + 0.008 * height * white
    if condition == "wander":
        baseline, gain = np.cumsum([other, third], axis=2) / np.sqrt(len(time))
        return signal * (1 + 0.01 * gain) + height * (0.004 * baseline + 0.001 * white)
    scale, offset, bulk, drift, first, second = rng.standard_normal((6, len(signal), 1))
    injected = (time > delay) & (time <= design.contact + delay)
    edges = np.diff(injected.astype(float), prepend=0)
    additive = 0.004 * offset + 0.012 * bulk * injected + 0.006 * drift * time / time[-1]
    spikes = 0.08 * (first * (edges > 0) + second * (edges < 0))
    return signal * (1 + 0.04 * scale) + height * (additive + spikes + 0.003 * lfilter([0.87], [1, -0.5], white))


def distances(truth: Array, found: Array) -> Array:
    """From each true site to each one found, in decades."""
    return np.linalg.norm(truth[:, None] - found, axis=2) if len(found) else np.full((len(truth), 1), np.inf)
