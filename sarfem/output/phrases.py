"""The answer in words and table cells, shared by the terminal, Jupyter and the report."""

import math
from collections.abc import Callable

from ..findings.interactions import Interaction
from ..result import Result
from ..units import molar_text


def significant(value: float) -> str:
    """Three digits, as 0.0123 or 1.23e5."""
    if not value or 0.01 <= abs(value) < 999.5:
        return f"{value:#.3g}".rstrip(".")
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def headline(result: Result) -> str:
    return counted(len(result.interactions))


def counted(count: int) -> str:
    return f"{count} interaction{'s' * (count > 1)}" if count else "No binding found"


def response_unit(result: Result) -> str:
    return result.data.unit or "response units"


def interaction_titles(result: Result) -> list[str]:
    return ["#", "share", "ka (1/(M s))", "kd (1/s)", "KD", f"Rmax ({response_unit(result)})", "in paths"]


def interaction_cells(number: int, interaction: Interaction) -> list[tuple[str, str]]:
    """Each cell's value, and its 95% interval."""
    return [
        (str(number), ""),
        (f"{interaction.share:.0%}", ""),
        _estimate(interaction.ka, interaction.ka_interval, significant),
        _estimate(interaction.kd, interaction.kd_interval, significant),
        _estimate(interaction.KD, interaction.KD_interval, molar_text),
        _estimate(interaction.rmax, interaction.rmax_interval, significant),
        ("" if interaction.support is None else f"{interaction.support:.0%}", ""),
    ]


def _estimate(value: float, interval: tuple[float, float], text: Callable[[float], str]) -> tuple[str, str]:
    """A value with an open bound is one of many that fit, so it stands in brackets."""
    low, high = interval
    if low and math.isfinite(high):
        return text(value), f"{text(low)} to {text(high)}"
    bound = f"above {text(low)}" if low else f"below {text(high)}" if math.isfinite(high) else "not determined"
    return f"({text(value)})", bound


def flag_lines(result: Result) -> list[str]:
    """A flag that several interactions share is said once."""
    numbers: dict[str, list[str]] = {}
    for number, interaction in enumerate(result.interactions, 1):
        for flag in interaction.flags:
            numbers.setdefault(flag, []).append(f"#{number}")
    return [f"{', '.join(which)}: {flag}" for flag, which in numbers.items()]


def facts(result: Result) -> dict[str, str]:
    unit, level = response_unit(result), result.levels[-1]
    lines = {
        "Fit": f"relative residual {result.relative_residual:.2%}, RMSE {significant(result.rmse)} {unit}, "
        f"overlap {result.overlap:.1%}",
        "Noise": f"white {significant(result.white_noise)} {unit}; "
        f"{significant(result.effective_noise)} {unit} allowing for correlated misfit",
        "Corrections": "; ".join(map(str, result.corrections)) or "none",
    }
    if fit := result.one_to_one:
        lines["1:1 fit"] = (
            f"ka {significant(fit.ka)} 1/(M s), kd {significant(fit.kd)} 1/s, KD {molar_text(fit.KD)}, "
            f"Rmax {significant(fit.rmax)} {unit}, relative residual {fit.relative_residual:.2%}"
        )
    if steady := result.steady_state:
        lines["Steady state"] = f"KD {molar_text(steady.KD)}, Rmax {significant(steady.rmax)} {unit}"
    lines["Mesh"] = (
        f"{level.mesh.p.shape[1]} nodes on level {len(result.levels) - 1}, estimated error {level.estimate:.1%}; "
        f"{result.refinement_reason}"
    )
    lines["Flow"] = f"stopped at t = {significant(level.stop_time)}: {level.stop_reason}"
    return lines


def printable(text: str) -> str:
    """Control characters are illegal in XML and steer a terminal, so they are spelled out."""
    return "".join(c if c.isprintable() or c in "\n\u00a0" else c.encode("unicode_escape").decode() for c in text)
