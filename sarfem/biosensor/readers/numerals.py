"""Numbers in cells, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

# Such as #VALUE!, #¡DIV/0!, #NAME? and Err:502 in any language, and the #### of a column that was too narrow.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/]*[!?]|#{3,}|(?i:err):\d{3}")
_HOLES = {"", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "n.a."}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_GROUPED = {
    comma: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group} '])\d{{3}}(\1\d{{3}})*([{decimal}]\d*)?")
    for comma, group, decimal in ((False, ",", "."), (True, ".", ","))
}
_NUMERAL = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


def is_numeral(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMERAL.fullmatch(cell))


def is_hole(cell: str) -> bool:
    return cell.lower() in _HOLES or (cell[0] in "#Ee" and bool(_ERROR.fullmatch(cell)))


def error_in(row: list[str]) -> str:
    """The first spreadsheet error that stands in place of a number, if any."""
    joined = "".join(row)
    return next((cell for cell in row if _ERROR.fullmatch(cell)), "") if "#" in joined or ":" in joined else ""


def uses_decimal_comma(cells: Iterable[str], otherwise: bool | None = None) -> bool:
    """By the numerals that can be read only one way; 1,234 and 1.234 can be read both."""
    numerals = [cell for cell in cells if is_numeral(cell)]
    commas = sum(cell.rfind(",") > cell.rfind(".") and not _GROUPED[False].fullmatch(cell) for cell in numerals)
    points = sum(cell.rfind(".") > cell.rfind(",") and not _GROUPED[True].fullmatch(cell) for cell in numerals)
    if commas or points:
        return commas > points
    if otherwise is not None:
        return otherwise
    return any("," in cell for cell in numerals) and not any("." in cell for cell in numerals)


def is_ambiguous(cell: str, decimal_comma: bool) -> bool:
    """Whether a cell read as grouped thousands could also be a decimal, as 1.234 among 0,5 and 1,25."""
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{'.' if decimal_comma else ','}]\d{{3}}", cell))


def number(cell: str, decimal_comma: bool) -> float:
    """NaN for a hole. Raises ValueError for anything else that is no number."""
    if is_hole(cell):
        return math.nan
    text = cell.translate(_TYPOGRAPHY).lstrip("'")
    grouped = _GROUPED[decimal_comma].fullmatch(text)
    if grouped:
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".") if decimal_comma else text)
