"""What the user has set for one series, as flags. The page solves by those, so its command gives the same answer."""

from dataclasses import dataclass, field, replace
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import parse_amount
from sarfem.biosensor.fitting.request import Request
from sarfem.biosensor.readers.options import ReadOptions

from ..arguments import reading_options, solving_options
from . import entries
from .flags import parsed

USES = "fit", "out", "blank", "reference"
# These decide which curves and series the files hold, and so are one for all series of some files.
OF_THE_FILES = {"concentration-unit", "columns", "join", "sampling-interval"}

# No flag that names a file is among these: the page reads only what was uploaded.
_SOLVING = "corrections", "mechanism", "transport"
_SPANS, _SWITCHES = ("injection", "window"), ("invert", "regenerated", "join")
_FIELDS = {*OF_THE_FILES, *_SOLVING, *_SPANS, *_SWITCHES, "exclude", "molecular-weight", "time-unit", "response-unit"}


@dataclass(frozen=True)
class Choices:
    """selection: the flags that pick the series. stated, listed: each curve's use and concentrations in the files.

    changed, typed: those that the user gave instead. shared, own: the fields for all series, and for this one.
    refused: for a curve's row, what was typed there and could not be taken, and why.
    """

    selection: tuple[str, ...]
    stated: dict[int, str] = field(compare=False)
    listed: dict[int, list[str]] = field(compare=False)
    changed: dict[int, str] = field(default_factory=dict)
    typed: dict[int, list[str]] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    own: dict[str, str] = field(default_factory=dict)
    refused: dict[int, list[str]] = field(default_factory=dict)

    @property
    def uses(self) -> dict[int, str]:
        return self.stated | self.changed

    @property
    def fields(self) -> dict[str, str]:
        return self.shared | self.own

    def with_fields(self, fields: dict[str, str], shared: bool) -> "Choices":
        if set(fields) - _FIELDS:
            raise SarfemError("The page has no such field; reload it.")
        now = (self.shared if shared else self.own) | fields
        now = {name: text for name, value in now.items() if (text := str(value).strip())}
        return replace(self, shared=now) if shared else replace(self, own=now)

    def with_use(self, number: int, use: str, dropped: set[int]) -> "Choices":
        """Once curves are picked by hand none is dropped automatically, so those that were become "out"."""
        if number not in self.stated or use not in USES:
            raise SarfemError("The page has no such curve; reload it.")
        wanted = self.changed | dict.fromkeys(dropped, "out") | {number: use}
        insisted = dropped | {number for number, use in self.changed.items() if use == self.stated[number]}
        return replace(self, changed={n: use for n, use in wanted.items() if use != self.stated[n] or n in insisted})

    def with_typed(self, number: int, text: str, is_single_cycle: bool, dropped: set[int]) -> "Choices":
        if number not in self.stated:
            raise SarfemError("The page has no such curve; reload it.")
        try:
            typed = self.placed(number, text, is_single_cycle, dropped)
        except SarfemError as error:
            return replace(self, refused=self.refused | {number: ["; ".join(text.splitlines()), str(error)]})
        zeros = [each for each, own in typed.items() if all(map(_is_zero, own)) and self.uses[each] == "blank"]
        kept = {each: own for each, own in (self.typed | typed).items() if any(own) and each not in zeros}
        refused = {each: own for each, own in self.refused.items() if each not in (number, *typed)}
        return replace(self, typed=kept, refused=refused)

    def placed(self, number: int, text: str, is_single_cycle: bool, dropped: set[int]) -> dict[int, list[str]]:
        """A list goes down the table from this curve on; in a single cycle it is that of the curve's injections.

        It may have values for blanks, and for curves that are left out. Its length and its zeros must say which.
        """
        values = entries.concentrations(text)
        if any(values):
            ReadOptions.checked(concentrations=list(filter(None, values)))
        now, below = self.uses | dict.fromkeys(dropped, "out"), list(self.stated)[list(self.stated).index(number) :]
        if is_single_cycle or ";" in self.fields.get("injection", "") or len(values) < 2:
            if now[number] == "blank" and not all(map(_is_zero, values)):
                raise SarfemError("A blank has no analyte; change the use of this curve first.")
            return {number: values}

        def rows(uses: dict[int, str], *wanted: str) -> tuple[int, ...]:
            return tuple(each for each in below if uses[each] in wanted)

        fitted, kinds = rows(now, "fit"), [("fit",), ("fit", "blank"), ("fit", "out"), ("fit", "blank", "out"), USES]
        readings = {
            own
            for own in (rows(uses, *wanted) for uses in (now, self.stated) for wanted in kinds)
            if len(own) == len(values)
            and all(_is_zero(value) for each, value in zip(own, values) if now[each] == "blank")
        }
        blanks = {each for each in below if now[each] == "blank"}
        readings = {own for own in readings if blanks <= set(own) and any(map(_is_zero, values))} or readings
        if len(values) < len(fitted) and not any(map(_is_zero, values)):
            readings = {fitted[: len(values)]}
        if len(readings) != 1:
            raise SarfemError(
                f"It is not clear which curves these {len(values)} concentrations are for. Give one for each of the "
                f"{len(fitted)} fitted curves from this row down, or for each of the {len(below)} rows, with 0 "
                "for a blank. For a single-cycle run, first list every span under --injection."
            )
        return {each: [value] for each, value in zip(readings.pop(), values)}

    def refusals(self) -> dict[str, str]:
        """Why an entry cannot be taken, by the name of its field or the number of its row."""
        found = {str(number): reason for number, (_, reason) in self.refused.items()}
        for name, text in self.fields.items():
            try:
                reading, solving = Choices((), {}, {}, own={name: text}).keywords()
                ReadOptions.checked(**reading)
                Request.checked(*(solving.get(each, "auto") for each in _SOLVING))
            except SarfemError as error:
                found[name] = str(error)
        return found

    def flags(self, solving: bool = True) -> list[str]:
        for _, reason in self.refused.values():
            raise SarfemError(reason)
        picked = self._curve_flags()
        # Curves that are named one by one need no other selection, which would shut out one that was brought back.
        selection = () if any(flag.startswith("--curves") for flag in picked) else self.selection
        fields = ((name, text) for name, text in self.fields.items() if solving or name not in _SOLVING)
        return [*selection, *picked, *self._concentration_flags(), *(word for f in fields for word in _flags(*f))]

    def keywords(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """For `read`, and for `solve`."""
        arguments = parsed(self.flags())
        return reading_options(arguments), solving_options(arguments)

    def _curve_flags(self) -> list[str]:
        flags = []
        for use, flag in (("fit", "curves"), ("blank", "blanks"), ("reference", "reference")):
            now, before = _having(self.uses, use), _having(self.stated, use)
            if now and (now != before or use in self.changed.values()):
                flags.append(f"--{flag}={','.join(map(str, now))}")
            elif before and not now and use == "blank":
                flags.append("--no-subtract-blank")
            elif before and not now:
                raise SarfemError(f"Keep at least one curve as {use}; this series cannot be read without one.")
        return flags

    def _concentration_flags(self) -> list[str]:
        fitted = _having(self.uses, "fit")
        if not self.typed.keys() & fitted:
            return []
        lists = [self.typed.get(number) or self.listed[number] for number in fitted]
        if not all(lists):
            raise SarfemError(f"Curve {fitted[lists.index([])]} has no concentration yet; type it, or leave it out.")
        if any(len(own) > 1 and own != other for own in lists for other in lists):
            raise SarfemError("These single-cycle runs have different concentrations; solve them one at a time.")
        values = lists[0] if len(lists[0]) > 1 else [own[0] for own in lists]
        return [f"--concentrations={','.join(values)}"]


def _flags(name: str, text: str) -> list[str]:
    if name in _SPANS:
        return [word for span in entries.spans(name, text) for word in (f"--{name}", *span)]
    if name == "exclude":
        starts = ((["--exclude-in", own] if own else ["--exclude"], span) for own, span in entries.exclusions(text))
        return [word for start, span in starts for word in (*start, *span)]
    if name in _SWITCHES:
        return [f"--{name}" if text == "yes" else f"--no-{name}"]
    return [f"--{name}={entries.weight(text) if name == 'molecular-weight' else text}"]


def _is_zero(text: str) -> bool:
    amount = parse_amount(text)
    return not (amount and amount.value)


def _having(uses: dict[int, str], use: str) -> list[int]:
    return sorted(number for number, own in uses.items() if own == use)
