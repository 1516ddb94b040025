"""The model that the user has chosen for a series, and its fit."""

from dataclasses import dataclass
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.fits import SpecifiedFit, SteadyStateFit
from sarfem.biosensor.specified.specification import Specification

from ..arguments import fitting_options
from . import entries
from .choices import Choices
from .flags import parsed

Model = dict[str, str]  # the text of each flag of `sarfem fit`

_TEXTS = "sites", "mechanism", "transport", "local", "fixed", "terms", "phase"


@dataclass(frozen=True)
class Fitted:
    """With the model and the settings that it was made with."""

    fit: SpecifiedFit | SteadyStateFit
    model: Model
    choices: Choices | None


def flags_of(model: Model) -> list[str]:
    if set(model) - {*_TEXTS, "steady-state", "steady-window"}:
        raise SarfemError("The page has no such field; reload it.")
    flags = [f"--{name}={model[name]}" for name in _TEXTS if model.get(name)]
    if model.get("steady-state"):
        flags.append("--steady-state")
    spans = entries.spans("window", model.get("steady-window", ""))
    if len(spans) > 1:
        raise SarfemError("The responses are averaged over one stretch of time; write it like 180 195.")
    return flags + [word for span in spans for word in ("--steady-window", *span)]


def options_of(model: Model) -> dict[str, Any]:
    return fitting_options(parsed(flags_of(model), for_a_fit=True))


def parameters_of(model: Model) -> list[str]:
    """Those that can be shared, local or fixed."""
    options = options_of({name: model.get(name, "") for name in ("sites", "mechanism", "transport")})
    sites, mechanism = options.get("sites", 1), options.get("mechanism", "independent")
    names = Specification.checked(sites, mechanism, options.get("transport", False), (), (), {}, "both").names()
    return [own[-1] if sites > 1 else own[0] for own in names]


def model_of(fit: SpecifiedFit | SteadyStateFit) -> Model:
    """Of a fit that was saved."""
    settings = fit.settings
    if isinstance(fit, SteadyStateFit):
        window = " ".join(f"{end:.12g}" for end in settings["window"] or ())
        return {"steady-state": "yes", "steady-window": window, "terms": "" if fit.offset is None else "offset"}
    return {
        **{name: str(settings[name]) for name in ("sites", "mechanism", "phase")},
        **{name: ",".join(settings[name]) for name in ("local", "terms")},
        "transport": "yes" if settings["transport"] else "",
        "fixed": ",".join(f"{name}={value!r}" for name, value in settings["fixed"].items()),
    }
