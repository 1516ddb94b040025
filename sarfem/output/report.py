"""report.html: one offline file, with the answer first."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..mapping.regions import Region
from ..result import Result
from ..sensorgrams import recorded
from ..units import molar_text
from . import plots
from .markup import document, escaped, findings_html, image, listed, pairs, table, titled
from .phrases import advice_lines, facts, headline, regions_table, response_unit, significant
from .plots.style import figure_bytes, new_figure

_HOW_TO_READ = (
    "The constants of the whole response are those of the one site that best stands for it; they repeat best between "
    "runs. Each numbered row is a population of sites that binds with the rate constant ka and lets go with kd. "
    "KD = kd/ka is its affinity (smaller is tighter), Rmax its response at saturation, and share its part of the "
    "observed signal. The small figures are 95% intervals. A value in brackets is one of many that fit equally well: "
    "trust only its bound. “In paths” is how often the peak appears when the map is redrawn with noise."
)

Drawing = Callable[[Axes], object]


def report_html(result: Result, regions: Sequence[Region] = ()) -> str:
    names = [name for name, _ in result.data.sources]
    subject = ", ".join(names[:3]) + ", …" * (len(names) > 3) or f"{len(result.data.curves)} curves"
    settings = {name: "chosen from the data" if value is None else value for name, value in result.settings.items()}
    advice = result.advice()
    sections = [
        f"<h1>{headline(result)}</h1><p class='subject'>Binding kinetics of {escaped(subject)}</p>",
        findings_html(result),
        f"<p class='help'>{_HOW_TO_READ}</p>" * bool(result.interactions),
        titled(regions_table(result, regions)) if regions else "",
        f"<h2>Next experiment</h2><p>{escaped(advice.reason)}</p>{pairs(advice_lines(advice))}",
        listed("Reading the data", result.data.notices),
        "<h2>Figures</h2>",
        *(_figure(*entry) for entry in _figures(result)),
        f"<h2>Fit</h2>{pairs({name: text for name, text in facts(result).items() if name != 'Corrections'})}",
        "<h2>Corrections</h2>",
        pairs((str(c), EFFECTS[c.name].meaning) for c in result.corrections) if result.corrections else "<p>None.</p>",
        f"<h2>Curves</h2>{_curves(result)}",
        f"<h2>Settings</h2>{pairs({**settings, 'sarfem version': result.version})}",
        f"<h2>Input files and their SHA-256</h2>{pairs(result.data.sources)}" * bool(names),
    ]
    return document(subject, sections)


def _figures(result: Result) -> Iterator[tuple[str, list[Drawing], float]]:
    """Caption, panels and height in inches."""
    mechanism = MECHANISMS[result.mechanism or "independent"]
    apparent = mechanism.has_second_step
    yield (
        f"The measured curves, with the fit of {mechanism.words if apparent else 'the map'} in black. "
        "Residuals should look like noise.",
        [partial(plots.sensorgrams, result)],
        5.2,
    )
    if not result.interactions:
        return
    yield (
        f"An apparent map: it shows independent sites that would imitate {mechanism.words}. "
        * apparent
        + "The rate-constant map. Left: binding capacity. Right: the same, weighted by the signal that it gave here. "
        "Numbers are the rows of the table, and diagonals have equal KD. This experiment cannot measure both rates in "
        "the hatched region, where a little signal can stand for a large capacity.",
        [partial(plots.rate_map, result), partial(plots.rate_map, result, field="signal")],
        4.2,
    )
    yield (
        "The signal by each constant alone. Bands hold 85% of the sample paths: they show the effect of noise, "
        "not the blur of smoothing.",
        [partial(plots.marginal, result, quantity=name, weighted=True) for name in ("kd", "ka", "KD")],
        2.8,
    )
    yield (
        "Left: the dissociation, which is a straight line for a single interaction. "
        "Right: how much the map varies between sample paths.",
        [partial(plots.dissociation, result), partial(plots.rate_map, result, field="std")],
        3.9,
    )
    yield (
        "The numerics: the final mesh with its error indicator, the estimated mesh error on each level, "
        "and where the regularizing flow stopped.",
        [partial(plots.mesh, result), partial(plots.convergence, result), partial(plots.flow, result)],
        3.0,
    )


def _figure(caption: str, drawings: list[Drawing], height: float) -> str:
    figure = new_figure(10, height)
    for draw, ax in zip(drawings, figure.subplots(1, len(drawings), squeeze=False)[0]):
        draw(ax)
    picture = image(figure_bytes(figure, "png"), "png", caption.split(".")[0])
    return f"<figure>{picture}<figcaption>{escaped(caption)}</figcaption></figure>"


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
