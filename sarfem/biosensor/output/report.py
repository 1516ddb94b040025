"""report.html: one offline file, with the answer first."""

from collections.abc import Iterator, Sequence

from sarfem._base.markup import escaped, listed, pairs, table, titled
from sarfem._base.text import printable

from ..data.sensorgrams import curves_table, partners_text
from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..mapping.regions import Region
from ..record import Record
from ..studies.advice import Limits, advice_for, advice_lines
from . import figures
from .markup import asset, document, figure_html, findings_html, folded, reason_html
from .phrases import facts, headline, model_name, numerics, regions_table
from .views import marked_rows

_HOW_TO_READ = (
    "Each numbered row is a population of sites that binds with the rate constant ka and lets go with kd. KD = kd/ka "
    "is its affinity (smaller is tighter), Rmax its response at saturation, and share its part of the observed signal. "
    "The small figures are 95% intervals. A value in brackets is one of many that fit equally well: trust only its "
    "bound. “In paths” is how often the peak appears when the map is redrawn with noise."
)

Row = tuple[list[figures.Panel], int]  # panels side by side, and their height


def report_html(result: Record, regions: Sequence[Region] = (), in_campaign: bool = False) -> str:
    names = [name for name, _ in result.data.sources]
    files = ", ".join(names[:3]) + ", …" * (len(names) > 3) or f"{len(result.data.curves)} curves"
    subject = f"{partners_text(result.data.sample, result.data.ligand)} ({files})" if result.data.sample else files
    settings = {name: "chosen from the data" if value is None else value for name, value in result.settings.items()}
    sections = [
        "<a href='../../campaign.html'>All series</a>" * in_campaign,
        f"<h1>{escaped(headline(result))}</h1><p class='subject'>Binding kinetics of {escaped(subject)}</p>",
        reason_html(result),
        figure_html(*_first_figure(result)),
        findings_html(result),
        f"<p class='help'>{_HOW_TO_READ}</p>" * bool(result.interactions),
        titled(regions_table(result, regions)) if regions else "",
        advice_html(result),
        "<h2>Data</h2>" * bool(result.data.notices) + listed("Reading the data", result.data.notices),
        "<h2>Fit</h2><noscript>The figures need JavaScript.</noscript>",
        pairs({name: text for name, text in facts(result).items() if name != "Corrections"}),
        *(figure_html(*entry) for entry in _of_the_curves(result)),
        "<h2>Corrections</h2>",
        pairs((str(c), EFFECTS[c.name].meaning) for c in result.corrections) if result.corrections else "<p>None.</p>",
        folded("The map in detail", (figure_html(*entry) for entry in _of_the_map(result)))
        if result.interactions
        else "",
        folded("Numerics", [pairs(numerics(result)), figure_html(*_of_the_numerics(result))]),
        folded("Curves", [table(*curves_table(result.data)[1:])]),
        folded("Settings", [pairs({**settings, "sarfem version": result.version})]),
        folded("Input files and their SHA-256", [pairs(result.data.sources)]) * bool(names),
        f"<script>{asset('figures.js')}</script>",
    ]
    return document(subject, sections)


def advice_html(result: Record) -> str:
    advice = advice_for(result, Limits())
    return f"<h2>Next experiment</h2><p>{escaped(advice.reason)}</p>{pairs(advice_lines(advice))}"


def fit_caption(result: Record) -> str:
    return f"The measured curves, with those of {model_name(result)} in black."


def map_caption(result: Record) -> str:
    mechanism = MECHANISMS[result.mechanism or "independent"]
    return f"An apparent map: it shows independent sites that would imitate {mechanism.words}. " * (
        bool(mechanism.parameters)
    ) + (
        "Numbers are the rows of the table. "
        * bool(marked_rows(result))
        + "Diagonals have equal KD. This experiment cannot measure both rates in the hatched region, where a little "
        "signal can stand for a large capacity."
    )


def _first_figure(result: Record) -> tuple[str, list[Row]]:
    if result.runs:
        panels = [figures.fit_panel(run) | {"title": printable(name)} for name, run in result.runs.items()]
        panels += [figures.map_panel(result, "mean")] * bool(result.interactions)
        caption = f"The curves of each run, with those of {model_name(result)}."
        caption += " Last: the map of the rate constants that they share." * bool(result.interactions)
        return caption, [(panels[first : first + 2], 300) for first in range(0, len(panels), 2)]
    if not marked_rows(result):
        return fit_caption(result), [([figures.fit_panel(result)], 300)]
    caption = f"{fit_caption(result)} Then the map of the rate constants; numbers are the rows below."
    return caption, [([figures.fit_panel(result), figures.map_panel(result, "mean")], 300)]


def _of_the_curves(result: Record) -> Iterator[tuple[str, list[Row]]]:
    yield (
        f"The curves less those of {model_name(result)}. These residuals should look like noise.",
        [([figures.residuals_panel(result)], 200)],
    )
    steady = [figures.steady_state_panel(result)] if result.steady_state and result.overall else []
    if result.interactions:
        yield (
            "The dissociation, which is a straight line for a single interaction."
            + " Then the response of the injections that level off, and the isotherm through them." * bool(steady),
            [([figures.dissociation_panel(result), *steady], 320)],
        )


def _of_the_map(result: Record) -> Iterator[tuple[str, list[Row]]]:
    yield (
        "The map, weighted by the signal that it gave here; and how much the map varies between sample paths, "
        f"which are redrawings of it with noise. {map_caption(result)}",
        [([figures.map_panel(result, field) for field in ("signal", "std")], 380)],
    )
    if result.error is not None:
        yield (
            "The edges of the 95% band that is meant to hold the true map. It allows for noise and for the blur of "
            "smoothing. It takes the true map to be smooth, so a sharp site rises above it. The scales differ.",
            [([figures.map_panel(result, field) for field in ("lower", "upper")], 380)],
        )
    blur = (
        "The pale band allows for the blur too."
        if result.error is not None
        else "This result was saved without a band for the blur."
    )
    yield (
        f"The signal by each constant alone. The dark band holds 85% of the sample paths: the effect of noise. {blur}",
        [([figures.marginal_panel(result, name) for name in ("kd", "ka", "KD")], 260)],
    )


def _of_the_numerics(result: Record) -> tuple[str, list[Row]]:
    return (
        "The mesh of the whole domain with its error indicator, the estimated mesh error on each level, "
        "and where the regularizing flow stopped.",
        [([figures.mesh_panel(result), figures.convergence_panel(result.levels), figures.flow_panel(result)], 280)],
    )
