"""Titles of curves and names of files: a name, an amount and remarks.

All of a title is accounted for. What is not the analyte's concentration, or a word like "replicate 2", is the sample's
name. A title may have several readings; the titles beside it may settle that, and otherwise its amount is in doubt.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..data.units import Amount, is_concentration_unit, is_response_unit, mass_factor, with_micro_sign

_WORD = r"[^\W\d_]+"
_PLAIN = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
# An exponent first, or the E of 2.771E-08 would pass for a unit.
_NUMBER = rf"{_PLAIN}[eE][-+]?\d+|\d{{1,3}}(?:[ '’\u00a0\u202f\u2009,.]\d{{3}}(?!\d))+(?:[.,]\d+)?|\d+p\d+|{_PLAIN}"
_AMOUNT = re.compile(rf"(?<![\d.^])(?<!\^-)({_NUMBER})[\s_]*([(\[])?({_WORD}(?:/{_WORD})?)(?![^\W_])(?(2)[)\]]?)")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_BLANK = re.compile(r"(?i)(?<![^\W\d_])(blank|buffer)(?![^\W\d_])")
_LEADS_REMARK = re.compile(r"(?i)(\+|(?<![^\W_])(in|with|on|plus|ligand|load\w*|salt)[\s_:=]*)[\s_]*$")
_ADDITIVE = re.compile(
    r"(?i)[\s_]*(nacl|kcl|mgcl2|cacl2|zncl2|salt|hepes|tris|mes|pbs|phosphate|acetate|citrate|glycine|imidazole|edta|egta"
    r"|dtt|tcep|bsa|urea|atp|adp|gtp|gdp|ligand)(?![^\W_])"
)
_GENERIC = re.compile(
    r"(?i)(?<![^\W_])((rep|replicate|repeat|run|curve|cycle|sensor|ch|channel|r|n)[ _#.:]*\d+|response|signal"
    r"|sensorgram|conc\w*\.?|at|data|ru|(?<!\d )nm|hz)(?![^\W_])"
)
_WELL = re.compile(r"(?i)[a-p]\d{0,2}")


@dataclass(frozen=True)
class Reading:
    """decimal_sign: the one that this reading takes the number to have, or to leave to decimals."""

    amount: Amount | None
    name: str
    decimal_sign: str = ""
    place: int = 0  # of its amount in the title


def read_titles(titles: Sequence[str], decimal_comma: bool = False, typed: bool = True) -> list[Reading]:
    """decimal_comma: the table's numbers have one. Titles that were not `typed`, but made by a program, are simpler."""
    options = [list(dict.fromkeys(_readings(with_micro_sign(title), typed))) for title in titles]
    certain = [readings[0] for readings in options if len(readings) == 1 and readings[0].amount]
    signs = {reading.decimal_sign for reading in certain} - {""} or ({","} if decimal_comma else set())
    names = Counter(name for readings in options for name in {reading.name for reading in readings})
    sure_names = {reading.name for reading in certain}
    # As in mAb-1_3nM and mAb-1_9nM beside mAb-2_3nM and mAb-2_9nM, each number has a series of its own.
    counts = Counter(own[0].name for own in options if len({reading.name for reading in own}) > 1)
    are_counted = all(count > 1 and not re.search(r"(?<!\d)0$", name) for name, count in counts.items())
    found = []
    for title, readings in zip(titles, options):
        if len({reading.place for reading in readings}) > 1:
            found.append(_in_doubt(title, readings))
            continue
        readings = [r for r in readings if r.decimal_sign in signs or not r.decimal_sign] or readings
        if not signs and _is_plain_decimal(title, titles):
            readings = [r for r in readings if r.decimal_sign != ","] or readings
        if are_counted and readings[0].name in counts and not any(r.name in sure_names for r in readings):
            readings = readings[:1]
        most = max(names[reading.name] for reading in readings)
        readings = [r for r in readings if r.name in sure_names] or [r for r in readings if names[r.name] == most]
        found.append(_in_doubt(title, readings) if len({r.amount for r in readings}) > 1 else readings[0])
    return _without_counters(found) if typed else found


def find_amount(text: str, decimal_comma: bool = False) -> tuple[Amount | None, str]:
    """The concentration in one label, and the label without it."""
    (reading,) = read_titles([text], decimal_comma, typed=False)
    return reading.amount, reading.name


def read_amounts(cells: Sequence[str], decimal_comma: bool = False) -> list[Amount | None]:
    """Cells that hold one concentration each, with or without a unit; None for one that holds anything else."""
    texts = [re.sub(r"(?<=[\d.,])$", " M", cell.strip().lstrip("+'")) for cell in cells]
    found = []
    for cell, text, reading in zip(cells, texts, read_titles(texts, decimal_comma, typed=False)):
        whole = _AMOUNT.fullmatch(with_micro_sign(text)) or re.fullmatch("(?i)blank|buffer", text)
        amount = reading.amount if whole else None
        if amount and text.endswith(" M") and not cell.strip().endswith("M"):
            amount = replace(amount, unit="", doubt=amount.doubt.replace(" M", ""))
        found.append(amount)
    return found


def without_amount(name: str, amount: Amount | None) -> str:
    """A sample's name that may end in its concentration, with or without the unit."""
    stated, rest = find_amount(name)
    last = re.fullmatch(r"(.*?)[\s_-]*(?<![^\s_-])(\d+(?:[.,]\d+)?)", name)
    if not stated and last and amount and abs(float(last[2].replace(",", ".")) - amount.value) <= 0.01 * amount.value:
        return last[1]
    return rest if stated and stated.value else name


def name_in(text: str) -> str:
    """Without words that any curve may carry."""
    text = _BRACKETS.sub(lambda part: "" if is_response_unit(part[0][1:-1]) else part[0], text)
    return " ".join(re.sub(r"[\s_()\[\],;:=#]+", " ", _GENERIC.sub(" ", text)).split()).strip("-. ")


def _readings(title: str, typed: bool) -> Iterator[Reading]:
    matches = [match for match in _AMOUNT.finditer(title) if is_concentration_unit(match[3])]
    matches = _analytes(title, matches)
    if not matches:
        yield Reading(Amount(0.0), "") if _BLANK.search(title) else Reading(None, name_in(title) if typed else title)
    for match in matches:
        before, after = title[: match.start()], title[match.end() :]
        for head, value, sign in _numbers(before, match[1], typed):
            # A bare number after the amount counts the replicates.
            rest = f"{head} {re.sub(r'^[ _.#(-]*[0-9]{1,2}[)]?$', '', after) if typed else after}"
            rest = re.sub(r"[(\[]\s*[)\]]", "", rest)
            if len(matches) == 1:  # the same amount by mass is no part of the name
                rest = _AMOUNT.sub(lambda other: "" if _is_restated(title, other[0]) else other[0], rest)
            name = name_in(rest) if typed else " ".join(rest.split()).strip(" _-,;")
            yield Reading(Amount(value, match[3]), name, sign, match.start())


def _is_restated(title: str, amount: str) -> bool:
    match = _AMOUNT.search(amount)
    return bool(match and mass_factor(match[3]) and not _is_remark(title, title.index(amount), len(amount)))


def _is_remark(title: str, start: int, length: int) -> bool:
    return bool(_LEADS_REMARK.search(title[:start]) or _ADDITIVE.match(title[start + length :]))


def _analytes(title: str, matches: list[re.Match[str]]) -> list[re.Match[str]]:
    """The amounts that could be the analyte's."""
    if len(matches) == 1 and not _ADDITIVE.match(title[matches[0].end() :]):
        return [] if _BLANK.search(title[: matches[0].start()]) and title[: matches[0].start()].count("(") else matches
    matches = [match for match in matches if not _is_remark(title, match.start(), len(match[0]))]
    for first, second in pairwise(matches[:2]):
        bracket = next((b for b in _BRACKETS.finditer(title) if b.start() < second.start() < b.end()), None)
        if bracket and first.end() <= bracket.start() and len(matches) == 2:
            if bracket[0][1:-1].strip() != second[0]:
                return [first]  # a remark in brackets
            if mass_factor(first[3]) and not mass_factor(second[3]):
                return [second]  # the same, in molar
    return matches


def _numbers(before: str, digits: str, typed: bool) -> Iterator[tuple[str, float, str]]:
    """Each way to read the digits: what then stands before the number, its value and its decimal sign."""
    if grouped := re.fullmatch(r"(\d{1,3})((\D)\d{3}(?:\3\d{3})*)(?:([.,])(\d+))?", digits):
        lead, groups, mark, sign, decimals = grouped.groups()
        whole = float(f"{lead}{groups.replace(mark, '')}.{decimals or 0}")
        if mark in ",." and len(groups) == 4 and not sign:
            yield before, float(f"{lead}.{groups[1:]}"), mark
            if lead[0] != "0":
                yield before, whole, ",."[mark == ","]
        elif mark == " " and before.strip() and groups[1] != "0":
            yield f"{before}{lead}", float(f"{groups.replace(mark, '')}.{decimals or 0}"), sign or ""
            if typed and not before[-1].isalnum():
                yield before, whole, sign or ""
        elif mark == " " and before[-1:].isalnum():
            yield f"{before}{lead}", float(f"{groups.replace(mark, '')}.{decimals or 0}"), sign or ""
        else:
            yield before, whole, sign or {",": ".", ".": ","}.get(mark, "")
        return
    plain = re.sub("[,p]", ".", digits)
    if re.fullmatch(r"[\d.]+(?:[eE][-+]?\d+)?", plain) and plain.count(".") < 2:
        split = re.search(r"(?<![^\W_])(\d+)_$", before) if typed and digits.isdecimal() else None
        if not (split and len(digits) > 1 and digits[0] == "0"):
            yield before, float(plain), "".join(re.findall(r"[.,](?=\d)", digits))
        if split and not digits.endswith("0"):
            yield before[: split.start()], float(f"{split[1]}.{digits}"), ""


def _is_plain_decimal(title: str, titles: Sequence[str]) -> bool:
    """3.125 is a decimal wherever nothing speaks for the comma; 1.000 beside 10 and 100 need not be."""
    round_thousands = [bool(re.search(r"\d\.\d00(?!\d)", each)) for each in (title, *titles)]
    has_point = bool(re.search(r"\d\.\d{3}(?!\d)", title))
    return has_point and (not round_thousands[0] or all(re.search(r"\d\.\d{3}", each) for each in titles))


def _in_doubt(title: str, readings: list[Reading]) -> Reading:
    amounts = " or ".join(dict.fromkeys(str(reading.amount) for reading in readings))
    first = readings[0].amount or Amount(0.0)
    name = readings[0].name if len({reading.name for reading in readings}) == 1 else ""
    return Reading(replace(first, value=first.value or 1, doubt=f"{title!r} could mean {amounts}"), name)


def _without_counters(readings: list[Reading]) -> list[Reading]:
    """Where every curve has a name of its own, wells only tell curves apart; so do numbers in one series."""
    named = [reading for reading in readings if reading.amount and reading.amount.value]
    if len({reading.name for reading in named}) < len(named):
        return readings
    one_series = len({reading.amount for reading in named}) == len(named)

    def is_counter(word: str) -> bool:
        return bool(_WELL.fullmatch(word)) or (one_series and word.rstrip(".").isdecimal())

    if len({reading.name for reading in named}) < 2:
        return readings
    return [replace(r, name=" ".join(word for word in r.name.split() if not is_counter(word))) for r in readings]
