"""report.html: one offline file, with the answer first."""

import json
from collections.abc import Iterator, Sequence

from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..mapping.regions import Region
from ..result import Result
from ..sensorgrams import recorded
from ..units import molar_text
from . import figures
from .markup import asset, document, escaped, findings_html, listed, pairs, table, titled
from .phrases import advice_lines, facts, headline, regions_table, response_unit, significant

_HOW_TO_READ = (
    "The constants of the whole response are those of the one site that best stands for it; they repeat best between "
    "runs. Each numbered row is a population of sites that binds with the rate constant ka and lets go with kd. "
    "KD = kd/ka is its affinity (smaller is tighter), Rmax its response at saturation, and share its part of the "
    "observed signal. The small figures are 95% intervals. A value in brackets is one of many that fit equally well: "
    "trust only its bound. “In paths” is how often the peak appears when the map is redrawn with noise."
)

Row = tuple[list[figures.Panel], int]  # panels side by side, and their height


def report_html(result: Result, regions: Sequence[Region] = ()) -> str:
    names = [name for name, _ in result.data.sources]
    subject = ", ".join(names[:3]) + ", …" * (len(names) > 3) or f"{len(result.data.curves)} curves"
    settings = {name: "chosen from the data" if value is None else value for name, value in result.settings.items()}
    sections = [
        f"<h1>{headline(result)}</h1><p class='subject'>Binding kinetics of {escaped(subject)}</p>",
        findings_html(result),
        f"<p class='help'>{_HOW_TO_READ}</p>" * bool(result.interactions),
        titled(regions_table(result, regions)) if regions else "",
        advice_html(result),
        listed("Reading the data", result.data.notices),
        "<h2>Figures</h2><noscript>The figures need JavaScript.</noscript>",
        *(_figure(*entry) for entry in _figures(result)),
        f"<h2>Fit</h2>{pairs({name: text for name, text in facts(result).items() if name != 'Corrections'})}",
        "<h2>Corrections</h2>",
        pairs((str(c), EFFECTS[c.name].meaning) for c in result.corrections) if result.corrections else "<p>None.</p>",
        f"<h2>Curves</h2>{_curves(result)}",
        f"<h2>Settings</h2>{pairs({**settings, 'sarfem version': result.version})}",
        f"<h2>Input files and their SHA-256</h2>{pairs(result.data.sources)}" * bool(names),
        f"<script>{asset('figures.js')}</script>",
    ]
    return document(subject, sections)


def advice_html(result: Result) -> str:
    advice = result.advice()
    return f"<h2>Next experiment</h2><p>{escaped(advice.reason)}</p>{pairs(advice_lines(advice))}"


def fit_caption(result: Result) -> str:
    mechanism = MECHANISMS[result.mechanism or "independent"]
    subject = mechanism.words if bool(mechanism.parameters) else "the map"
    return f"The measured curves, with the fit of {subject} in black. Residuals should look like noise."


def map_caption(result: Result) -> str:
    mechanism = MECHANISMS[result.mechanism or "independent"]
    return f"An apparent map: it shows independent sites that would imitate {mechanism.words}. " * (
        bool(mechanism.parameters)
    ) + (
        "Numbers are the rows of the table, and diagonals have equal KD. This experiment cannot measure both rates in "
        "the hatched region, where a little signal can stand for a large capacity."
    )


def _figures(result: Result) -> Iterator[tuple[str, list[Row]]]:
    curves = figures.curves_panel(result.data, result.fit)
    yield fit_caption(result), [([curves], 380), ([figures.residuals_panel(result)], 160)]
    if not result.interactions:
        return
    yield (
        "The rate-constant map, where the signal is. Left: binding capacity. Right: the same, weighted by the signal "
        f"that it gave here. {map_caption(result)}",
        [([figures.map_panel(result, field) for field in ("mean", "signal")], 400)],
    )
    yield (
        "The signal by each constant alone. Bands hold 85% of the sample paths: they show the effect of noise, "
        "not the blur of smoothing.",
        [([figures.marginal_panel(result, name) for name in ("kd", "ka", "KD")], 260)],
    )
    yield (
        "Left: the dissociation, which is a straight line for a single interaction. "
        "Right: how much the map varies between sample paths.",
        [([figures.dissociation_panel(result), figures.map_panel(result, "std")], 380)],
    )
    yield (
        "The numerics: the mesh of the whole domain with its error indicator, the estimated mesh error on each level, "
        "and where the regularizing flow stopped.",
        [([figures.mesh_panel(result), figures.convergence_panel(result.levels), figures.flow_panel(result)], 280)],
    )


def _figure(caption: str, rows: list[Row]) -> str:
    drawn = "".join(
        f'<div class="panels" data-height="{height}" '
        f'data-panels="{escaped(json.dumps(panels, separators=(",", ":"), allow_nan=False))}"></div>'
        for panels, height in rows
    )
    return f"<figure>{drawn}<figcaption>{escaped(caption)}</figcaption></figure>"


def _curves(result: Result) -> str:
    rows = []
    for curve in result.data.curves:
        injections = recorded(curve)
        cells = [
            curve.label,
            ", ".join(molar_text(injection.concentration) for injection in injections),
            ", ".join(f"{injection.start:.5g} to {injection.stop:.5g}" for injection in injections),
            str(len(curve.time)),
            significant(curve.response.max()),
        ]
        rows.append([(cell, "") for cell in cells])
    return table(["curve", "concentration", "injection (s)", "samples", f"highest ({response_unit(result)})"], rows)
