"""What the page is sent for the automatic answer, and for the fit of a chosen model."""

from typing import Any

from sarfem._base.markup import pairs, titled
from sarfem.biosensor.output import figures
from sarfem.biosensor.output.markup import findings_html, folded, reason_html
from sarfem.biosensor.output.methods import methods_text
from sarfem.biosensor.output.phrases import facts, headline, numerics, regions_table
from sarfem.biosensor.output.report import advice_html, fit_caption, map_caption
from sarfem.biosensor.specified.specification import TERMS

from . import recipes, studies
from .series import Series
from .wording import in_page_words


def answer(series: Series) -> dict[str, Any]:
    if not (result := series.result):
        return {"name": series.name, "error": in_page_words(series.error)}
    return {
        "error": series.error and in_page_words(f"The last solve failed; this is the one before. {series.error}"),
        "name": series.name,
        "outdated": series.is_outdated,
        "headline": headline(result),
        "reason": in_page_words(reason_html(result)),
        "findings": in_page_words(findings_html(result)),
        "details": f"{in_page_words(advice_html(result))}<h2>Fit</h2>{pairs(facts(result))}"
        + folded("Numerics", [pairs(numerics(result))]),
        "methods": methods_text(result),
        "has_band": result.error is not None,
        "regions": regions(series),
        "fit": [figures.fit_panel(result), figures.residuals_panel(result)],
        "captions": [fit_caption(result), map_caption(result)],
        "levels": len(result.levels),
        "command": recipes.command(series),
        "python": recipes.python(series),
        "where": recipes.where(series),
    }


def fitted(series: Series) -> dict[str, Any]:
    result = series.result
    form = {
        "name": series.name,
        "model": series.model,
        "terms": {name: effect.words for name, effect in TERMS.items()},
        "automatic": f"The automatic answer: {headline(result)}"
        if result
        else "The automatic answer comes with Solve.",
    }
    if not (own := series.fitted):
        return form
    told = studies.marked_fit(series, own)._told()
    return form | {
        "headline": told.headline,
        "is_of_the_form": own.model == series.model,
        "warnings": in_page_words(told.warnings_html()),
        "findings": in_page_words(told.findings_html()),
        "figures": told.figures,
        "methods": told.methods(),
        "command": recipes.fit_command(series, own),
        "python": recipes.fit_python(series, own),
        "where": recipes.where(series),
    }


def regions(series: Series) -> str:
    return titled(regions_table(series.solved, series.regions)) if series.regions else ""
