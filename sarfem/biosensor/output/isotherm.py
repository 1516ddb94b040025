"""A specified steady-state fit in words and tables."""

import math

from sarfem._base.cards import plain_cells
from sarfem._base.text import Table, printable, significant

from ..data.cells import estimate, inline
from ..data.units import molar_text
from ..findings.interactions import Interaction
from ..findings.quality import POOR, grade_for
from ..specified.steady import SteadyRecord
from . import figures
from .methods import constants_text
from .phrases import response_unit
from .tables import csv_bytes
from .telling import Telling


def told(fit: SteadyRecord) -> Telling:
    unit, span, unknown = response_unit(fit), fit.settings["window"], (0.0, math.inf)
    row = Interaction(
        math.nan, math.nan, fit.KD, fit.rmax, 1.0, unknown, unknown, fit.KD_interval, fit.rmax_interval, ()
    )
    where = "from {:g} to {:g} s".format(*span) if span else "from 88 to 98% of the way through each injection"
    offset = "no offset" if fit.offset is None else f"an offset ({significant(fit.offset)} {unit})"
    constants = [estimate(fit.KD, fit.KD_interval, molar_text), estimate(fit.rmax, fit.rmax_interval)]
    points = [
        plain_cells(printable(label), molar_text(molar), significant(response), "yes" if levelled else "no")
        for label, molar, response, levelled in zip(fit.labels, fit.concentrations, fit.responses, fit.levelled)
    ]
    quality = grade_for(fit.relative_residual) if all(fit.levelled) else POOR
    return Telling(
        fit,
        f"Steady-state fit: KD {inline(fit.KD, fit.KD_interval, '', molar_text)}",
        (row,),
        [
            Table("The constants, with 95% intervals", ["KD", f"Rmax ({unit})"], [constants]),
            Table(
                f"The mean responses {where}", ["curve", "concentration", f"response ({unit})", "levelled off"], points
            ),
        ],
        {"Model": f"R = Rmax C/(C + KD), with {offset}", "Fit": f"relative residual {fit.relative_residual:.2%}"},
        [],
        quality,
        f"The mean measured responses {where} were fitted by unweighted least squares with the isotherm "
        f"R = Rmax C/(C + KD) and {offset}. The relative residual was {fit.relative_residual:.1%}. "
        "Intervals are 95% profile intervals.",
        f"The fit gave {constants_text(row, unit)}.",
        [
            (
                f"The curves; and their measured responses {where}, with the isotherm.",
                [figures.curves_panel(fit.data), figures.steady_state_panel(fit)],
            )
        ],
    )


def points_csv(fit: SteadyRecord) -> bytes:
    header = ["curve", "concentration (M)", f"response ({response_unit(fit)})", "levelled off"]
    levelled = ("yes" if each else "no" for each in fit.levelled)
    return csv_bytes([header, *zip(fit.labels, fit.concentrations, fit.responses, levelled)])
