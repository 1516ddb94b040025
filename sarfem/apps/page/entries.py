"""What people type into the page's fields, as the flags want it."""

import re

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import is_concentration_unit, parse_amount
from sarfem.biosensor.readers.numerals import is_ambiguous, number, uses_decimal_comma

_TIME = r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))\s*(?:s|sec)?"
_SPAN = re.compile(rf"[(\[]?\s*{_TIME}(?:\s*(?:to|[–—]|\.\.|-(?=[\s-])|,\s)\s*|-|\s+){_TIME}\s*[)\]]?")
_PAIR = re.compile(r"[(\[]?(-?[\d.]+),(-?[\d.]+)[)\]]?")
_WITH_COMMA = re.compile(r"(\d+,\d+)[^,]*")
_WEIGHT = re.compile(r"(?i)(.*?\d)\s*(kda?|kg/mol|da|g/mol|)")


def spans(name: str, text: str) -> list[tuple[str, str]]:
    """Such as "0 180", "0, 180", "0-180 s" or "0 to 180; 300 to 480"."""
    found = []
    for span in filter(None, map(str.strip, text.replace("−", "-").split(";"))):
        match = _PAIR.fullmatch(span) or _SPAN.fullmatch(span)
        if not match or any(is_ambiguous(end, False) for end in match.groups()):
            raise SarfemError(f"The {name} {span!r} is not two times in seconds; write it like 0 180.")
        found.append((match[1].replace(",", "."), match[2].replace(",", ".")))
    return found


def exclusions(text: str) -> list[tuple[str, tuple[str, str]]]:
    """Each span with the numbers of its curves, or "" for all: such as "280 320; 2,3: 100 120"."""
    parts = (entry.rpartition(":") for entry in text.split(";"))
    return [(curves.strip(), span) for curves, _, times in parts for span in spans("stretch", times)]


def weight(text: str) -> str:
    """In g/mol, from such as "150 kDa" or "150 000". No analyte weighs 1.5 g/mol, so 1,500 alone is thousands."""
    match = _WEIGHT.fullmatch(text)
    try:
        if not match:
            raise ValueError
        is_kilo = match[2].lower().startswith("k")
        comma = uses_decimal_comma([match[1]], otherwise=is_kilo and "," in match[1])
        if is_kilo and is_ambiguous(match[1], False):
            raise ValueError
        return f"{number(match[1], comma) * (1000 if is_kilo else 1):.10g}"
    except ValueError:
        raise SarfemError(f"The molecular weight {text!r} is not understood; write it like 150 kDa.") from None


def concentrations(text: str) -> list[str]:
    """One value, a list, or cells from a spreadsheet. A unit that stands once, after the last value, is that of all."""
    is_one = _WITH_COMMA.fullmatch(text.strip())
    cells = re.split(r"\r\n|[\n\r\t;]" if is_one or re.search(r"[\n\r\t;]", text.strip()) else ",", text.strip())
    *values, last = (_with_point(cell.strip()) for cell in cells)
    final, others = parse_amount(last), list(map(parse_amount, values))
    if final and is_concentration_unit(final.unit) and all(amount and not amount.unit for amount in others):
        values = [f"{value} {final.unit}" for value in values]
    return [*values, last]


def _with_point(cell: str) -> str:
    if (match := _WITH_COMMA.fullmatch(cell)) and is_ambiguous(match[1], False):
        raise SarfemError(f"The concentration {cell!r} has two readings; write it like 1.5 uM or 1500 nM.")
    return cell.replace(",", ".")
