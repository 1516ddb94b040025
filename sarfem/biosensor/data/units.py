"""Concentrations, times and responses, as people spell their units."""

import math
import re
from dataclasses import dataclass

from sarfem._base.errors import SarfemError, option
from sarfem._base.text import literal

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
# The micro sign and Greek mu; then mu as Windows-1252 shows UTF-8 and the Japanese, Chinese, Korean and DOS pages.
_MICRO = re.compile("[Ââ]?µ|[μΜ]|Î¼|ƒÊ|¦Ì|¥ì|æ(?=M)")
_MOLAR = re.compile(r"([fpnum]?)(?:m|molar|mol/l)")
_MASS = re.compile(r"([pnum]?)g(?:/|per)([um]?)l")
_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = re.compile(rf"([-+]?{_NUMBER})\s*([^\d\s.,]*)")
_WORD = re.compile(r"[^\W\d_]+(?:/[^\W\d_]+)?")
_BRACKETS = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_SECONDS = {
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
}
_RESPONSE_UNITS = {unit.lower(): unit for unit in ("RU", "nm", "pm", "Hz", "mdeg", "µRIU")}


@dataclass(frozen=True)
class Amount:
    """A concentration as it was written. The unit may be missing, cut off or a mass; `weight` is in g/mol.

    doubt: the readings that remain, if there are several. That matters only if the amount is used.
    """

    value: float
    unit: str = ""
    weight: float | None = None
    doubt: str = ""

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".rstrip()


def _plain(unit: str) -> str:
    unit = _MICRO.sub("u", unit).lower().replace(" ", "")
    for word, prefix in _PREFIX_WORDS.items():
        unit = unit.replace(word, prefix)
    return unit


def molar_factor(unit: str) -> float | None:
    """mol/l per unit. A lone small m is what remains of a cut-off mM or mg/ml."""
    match = _MOLAR.fullmatch(_plain(unit))
    return _PREFIXES[match[1]] if match and unit.strip() != "m" else None


def mass_factor(unit: str) -> float | None:
    """g/l per unit."""
    match = _MASS.fullmatch(_plain(unit))
    return _PREFIXES[match[1]] / _PREFIXES[match[2]] if match else None


def is_concentration_unit(unit: str) -> bool:
    return bool(molar_factor(unit) or mass_factor(unit))


def parse_amount(text: str) -> Amount | None:
    """A text that is one number and perhaps a unit."""
    match = _AMOUNT.fullmatch(text.strip())
    value = float(match[1].replace(",", ".")) if match else math.nan
    return Amount(value, match[2]) if match and math.isfinite(value) else None


def with_micro_sign(text: str) -> str:
    return _MICRO.sub("µ", text)


def is_response_unit(unit: str) -> bool:
    """nM is a concentration, nm a response."""
    return unit.lower() in _RESPONSE_UNITS and unit[1:] != "M"


def concentration_unit_in(header: str) -> str:
    # The M of "n M" is not molar.
    words = _WORD.findall(re.sub(r"(?i)(?<=[(\[][fpnuµm]) (?=M[)\]])", "", _MICRO.sub("µ", header)))
    return next((word for word in words if is_concentration_unit(word)), "")


def response_unit_in(header: str) -> str:
    """A unit that follows a number belongs to that number."""
    words = _WORD.findall(re.sub(r"\d[\s_]*[^\W\d_]+", " ", with_micro_sign(header)))
    return next((_RESPONSE_UNITS[word.lower()] for word in words if is_response_unit(word)), "")


def time_unit_in(header: str) -> str:
    """A known unit anywhere in the header, else whatever stands in brackets."""
    known = [word for word in re.findall(r"[^\W\d_]+", header.lower()) if word in _SECONDS]
    return next(iter(known[-1:] + _BRACKETS.findall(header)), "")


def seconds_per(unit: str) -> float:
    if unit.lower() not in _SECONDS:
        raise SarfemError(f"The time unit {unit!r} is unknown; pass ms, s, min or h as {option('time_unit')}.")
    return _SECONDS[unit.lower()]


def molar_text(value: float) -> str:
    """Such as 25 nM."""
    if not 0 < value < math.inf:
        return f"{value:g} M"
    value = float(f"{value:.3g}")
    prefix = next((name for name, size in reversed(_PREFIXES.items()) if value >= size), "f")
    return f"{value / _PREFIXES[prefix]:.3g} {prefix.replace('u', 'µ')}M"


def unit_label(unit: str) -> str:
    """A response's unit, for a figure."""
    return literal(unit) or "response units"


def in_molar(amount: Amount) -> float | None:
    """None if its unit is no molar one."""
    factor = molar_factor(amount.unit)
    return amount.value * factor if factor else None if amount.value else 0.0


def amount_text(amount: Amount) -> str:
    molar = in_molar(amount)
    return str(amount) if molar is None else molar_text(molar)
