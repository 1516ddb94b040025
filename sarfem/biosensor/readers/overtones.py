"""A QCM-D file has a frequency and a dissipation for each overtone. They are views of one curve."""

import re
from dataclasses import dataclass

# f3, Δf3/3, Frequency n=3; and with the sensor's number, f3_1 and F_1:3.
_TITLE = re.compile(
    r"(?i)(?<![^\W_])(?:[Δ∆]|delta|d(?=[fd]))?[\s_]*(f|freq[^\W\d_]*\.?|d|diss[^\W\d_]*\.?)(?:[\s_]*shift)?"
    r"[\s_(]*(?:(?:n|overtone)[\s_=]*)?(\d{1,2})(?:([:_])(\d{1,2}))?(?:\s*/\s*\d{1,2})?(?![^\W_]|\.\d|\s*[pnuµm]M)\)?"
)
_USUAL = 3  # the fundamental feels the crystal's mounting, so the field takes the third


@dataclass(frozen=True)
class Overtone:
    """`rest` is the title without the overtone and the units: it may name a sensor or a concentration."""

    number: int
    rest: str
    is_frequency: bool

    @property
    def name(self) -> str:
        return f"f{self.number} {self.rest}".strip()


def overtones_in(titles: dict[int, str]) -> dict[int, Overtone]:
    """By column. F3 and D3 are also wells, so there must be a unit, a word, or nothing but such pairs."""
    found = {column: _overtone(match) for column, title in titles.items() if (match := _TITLE.search(title))}
    frequencies = {column: each for column, each in found.items() if each.is_frequency}
    is_said = any(re.search(r"(?i)hz|freq|[Δ∆]|delta", titles[column]) for column in frequencies)
    rests = {re.sub(r"sensor \d+", "", each.rest) for each in found.values()}
    is_paired = len(found) == len(titles) == 2 * len(frequencies) and rests == {""}
    return found if (is_said or is_paired) and all(each.number % 2 for each in found.values()) else {}


def usual(overtones: dict[int, Overtone]) -> int:
    numbers = {each.number for each in overtones.values() if each.is_frequency}
    return min(numbers, key=lambda number: (number < _USUAL, number))


def _overtone(match: re.Match[str]) -> Overtone:
    kind, number, separator, sensor = match.groups("")
    number, sensor = (sensor, number) if separator == ":" else (number, sensor)
    rest = f"{match.string[: match.start()]} {match.string[match.end() :]}"
    rest = re.sub(r"(?i)[(\[]?\b(hz|ppm|1?e-0?6|10\^-6)\b[)\]]?", "", rest)
    return Overtone(int(number), f"{rest.strip(' _,-')} {f'sensor {sensor}' * bool(sensor)}".strip(), kind[0] in "fF")
