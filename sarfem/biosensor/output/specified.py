"""A specified kinetic fit in words and tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sarfem._base.cards import plain_cells
from sarfem._base.text import Cell, Table, printable, significant

from ..data.cells import RATE_TITLES, constant_cells, estimate, inline, joined
from ..data.sensorgrams import recorded
from ..data.units import molar_text
from ..findings.interactions import Interaction
from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..specified.estimates import CurveFit, FitRecord
from . import figures
from .methods import constants_text
from .phrases import flag_lines, response_unit
from .records import plain
from .tables import RATE_COLUMNS, csv_bytes, with_bounds
from .telling import Telling

_PHASES = {"both": "both phases", "association": "the association alone", "dissociation": "the dissociation alone"}


def told(fit: FitRecord) -> Telling:
    unit, model = response_unit(fit), model_words(fit)
    rows = [[*plain_cells(n, f"{site.share:.0%}"), *_cells(site)] for n, site in enumerate(fit.sites, 1)]
    titles = ["site", "share", *_titles(fit)]
    facts = {
        "Model": f"{model}; {_choices(fit)}",
        **({"Transport": f"kt {inline(fit.kt.value, fit.kt.value_interval, fit.kt.unit)}"} if fit.kt else {}),
        "Terms": "; ".join(map(str, fit.terms)) or "none",
        "Fit": f"{fit.fit_quality}; relative residual {fit.relative_residual:.2%}, RMSE {significant(fit.rmse)} {unit}",
    }
    return Telling(
        fit,
        f"Fit of {model}: " + "; ".join(map(_leading, fit.sites)),
        tuple(sorted(fit.sites, key=lambda site: -site.share)),
        [Table("The constants, with 95% intervals", titles, rows), _by_curve(fit)],
        facts,
        flag_lines(fit.sites),
        fit.fit_quality,
        _method(fit),
        " ".join(_outcome(fit)),
        [
            ("The measured curves, with the fit in black.", [figures.fit_panel(fit)]),
            ("The curves less the fit. These residuals should look like noise.", [figures.residuals_panel(fit)]),
        ],
    )


def model_words(fit: FitRecord) -> str:
    mechanism, count = MECHANISMS[fit.settings["mechanism"]], len(fit.sites)
    words = mechanism.words if mechanism.parameters else "1:1 binding" if count == 1 else f"{count} {mechanism.words}"
    return f"{words} with mass transport" if fit.kt else words


def _leading(site: Interaction) -> str:
    if math.isnan(site.KD):
        return f"kd {inline(site.kd, site.kd_interval, '1/s')}"
    return f"{'first step, ' if site.parameters else ''}KD {inline(site.KD, site.KD_interval, '', molar_text)}"


def _choices(fit: FitRecord) -> str:
    local, fixed = (fit.settings[name] for name in ("local", "fixed"))
    parts = [f"fitted to {_PHASES[fit.settings['phase']]} by unweighted least squares"]
    if fit.curves[0].heights:
        parts.append("each dissociation had its own height")
    if local:
        parts.append(f"each curve had its own {joined(local).replace('rmax', 'Rmax')} (the geometric mean is given)")
    if fixed:  # the result has their values, with the units
        parts.append(f"{joined(list(fixed)).replace('rmax', 'Rmax')} {'were' if len(fixed) > 1 else 'was'} fixed")
    return "; ".join(parts)


def _titles(fit: FitRecord) -> list[str]:
    if fit.curves[0].heights:
        return [RATE_TITLES[1]]
    return [
        *RATE_TITLES,
        f"Rmax ({response_unit(fit)})",
        *(f"{own.name} ({own.unit})" for own in fit.sites[0].parameters),
    ]


def _cells(site: Interaction) -> list[Cell]:
    if math.isnan(site.ka):
        return [estimate(site.kd, site.kd_interval)]
    return [*constant_cells(site), *(estimate(own.value, own.value_interval) for own in site.parameters)]


def _by_curve(fit: FitRecord) -> Table:
    """With the constants that differ between the curves."""
    unit, columns = response_unit(fit), dict[str, list[Cell]]()
    for number in range(len(fit.sites)):
        of_site = f"site {number + 1}: " if len(fit.sites) > 1 else ""
        cells = zip(*(_cells(curve.sites[number]) for curve in fit.curves))
        columns |= {of_site + title: list(own) for title, own in zip(_titles(fit), cells) if len(set(own)) > 1}
        if fit.curves[0].heights:
            columns[f"{of_site}R0 ({unit})"] = plain_cells(*(significant(each.heights[number]) for each in fit.curves))
    columns[f"RMSE ({unit})"] = plain_cells(*(significant(curve.rmse) for curve in fit.curves))
    names = (plain_cells(printable(curve.label), molar_text(curve.concentration)) for curve in fit.curves)
    rows = [[*name, *cells] for name, *cells in zip(names, *columns.values())]
    return Table("By curve", ["curve", "concentration", *columns], rows)


def _method(fit: FitRecord) -> str:
    terms = joined([f"{EFFECTS[each.name].words} ({each.span})" for each in fit.terms])
    return (
        f"The model of {model_words(fit)} was set beforehand, and {_choices(fit)}. "
        + (f"The fit allowed for {terms}. " if terms else "No instrument correction was applied. ")
        + f"The relative residual was {fit.relative_residual:.1%}. Intervals are 95% intervals of this run; they allow "
        "for correlated residuals, but assume the model, and lack the variation between runs."
    )


def _outcome(fit: FitRecord) -> Iterator[str]:
    for number, site in enumerate(fit.sites, 1):
        name = f"Site {number} ({site.share:.0%} of the signal)" if len(fit.sites) > 1 else "The fit"
        yield f"{name} gave {constants_text(site, response_unit(fit))}."
    if fit.kt:
        yield f"The transport coefficient kt was {inline(fit.kt.value, fit.kt.value_interval, fit.kt.unit)}."


def by_curve_csv(fit: FitRecord) -> bytes:
    """A row for each curve and site. An open bound is an empty cell."""
    own = [f"{each.name}{part} ({each.unit})" for each in fit.sites[0].parameters for part in ("", " low", " high")]
    header = ["curve", "label", "concentration (M)", "site", *RATE_COLUMNS, "rmax", "rmax low", "rmax high", "R0"]
    rows: list[list[Any]] = [
        [*header, "RMSE", "relative residual", "response unit", *own, *(t.name for t in fit.terms)]
    ]
    for place, curve in enumerate(fit.curves):
        for number, site in enumerate(curve.sites):
            entry = plain(site, open_below=None)
            rows.append(
                [
                    curve.number, curve.label, curve.concentration, number + 1,
                    *with_bounds(entry, ("ka", "kd", "KD", "rmax")), curve.heights[number] if curve.heights else None,
                    curve.rmse, curve.relative_residual, fit.data.unit,
                    *(cell for each in entry["parameters"] for cell in with_bounds(each, ["value"])),
                    *_terms_of(fit, curve, place),
                ]
            )  # fmt: skip
    return csv_bytes(rows)


def _terms_of(fit: FitRecord, curve: CurveFit, place: int) -> Iterator[float]:
    """Of a term with a value for each injection, the last."""
    lasts = np.cumsum([len(recorded(each)) for each in fit.data.curves]) - 1
    for values in (term.values for term in fit.terms):
        yield values[0 if len(values) == 1 else place if len(values) == len(fit.curves) else lasts[curve.number - 1]]
