"""A fit as plain values, from which it is rebuilt without a search."""

from typing import Any

import numpy as np

from sarfem._base.mesh.starting import checked_domain

from ..data.sensorgrams import Sensorgrams
from ..instrument import EFFECTS
from ..instrument.disturbances import DISTURBANCES, MISFIT, WANDER
from ..kinetics.binding import Binding
from ..kinetics.inflow import Timing
from ..kinetics.mechanisms import MECHANISMS
from .likelihood import Fit
from .model import Model
from .observations import Observations


def stored_binding(binding: Binding) -> dict[str, Any]:
    return {
        "sites": binding.sites.tolist(),
        "mechanism": binding.mechanism.name,
        "own": [float(value) for value in binding.own],
        "log_kt": None if binding.log_kt is None else float(binding.log_kt),
        "kt_known": binding.kt_known,
    }


def restored_binding(entry: dict[str, Any]) -> Binding:
    sites = np.array(entry["sites"], dtype=float).reshape(-1, 3)
    return Binding(sites, MECHANISMS[entry["mechanism"]], tuple(entry["own"]), entry["log_kt"], entry["kt_known"])


def stored(fit: Fit) -> dict[str, Any]:
    observations, model = fit.observations, fit.model
    return {
        **stored_binding(model.binding),
        "effects": {
            effect.name: float(value) for effect, value in (*model.fixed.items(), *model.standard_deviations.items())
        },
        "disturbances": {kind.name: float(size) for kind, size in model.disturbances.items()},
        "domain": [list(side) for side in observations.domain],
        "removes_spikes": observations.removes_spikes,
        "timing": {name: float(value) for name, value in observations.timeline.timing._asdict().items()},
        "roughness": observations.roughness,
    }


def restored_fit(entry: dict[str, Any], data: Sensorgrams) -> Fit:
    model = Model(restored_binding(entry)).with_effects(
        {EFFECTS[name]: value for name, value in entry["effects"].items()}
    )
    observations = Observations.of(
        data, checked_domain(entry["domain"]), entry["removes_spikes"], Timing(**entry["timing"])
    )
    sizes, roughness = (
        _of_format_4(entry["noise"], observations) if "noise" in entry else (entry["disturbances"], entry["roughness"])
    )
    disturbances = {DISTURBANCES[name]: size for name, size in sizes.items()}
    return Fit(observations.with_roughness(roughness), model.with_disturbances(disturbances))


def _of_format_4(noise: dict[str, float], observations: Observations) -> tuple[dict[str, float], float]:
    """It has variances, and for a misfit a factor on all of them."""
    sizes = {name: noise[name] ** 0.5 for name in ("memory", "edges") if noise[name]}
    if noise["misfit"] or noise["overdispersion"] > 1:
        sizes |= {kind.name: kind.usual * observations.timeline.top for kind in (WANDER, MISFIT)}
    return sizes, (noise["white"] + noise["misfit"]) * noise["overdispersion"] - noise["white"]
