"""What the user has set for one series, as flags. The page solves by those, so its command gives the same answer."""

import os
import shlex
import subprocess
from dataclasses import dataclass, field, replace
from typing import Any

from sarfem._base.errors import SarfemError

from ..arguments import Parser, add_reading_flags, add_solving_flags, reading_options, solving_options
from . import entries

USES = "fit", "out", "blank", "reference"
UNIT = "concentration-unit"  # it decides what the titles of the curves mean, and so is one for all series of some files

# No flag that names a file is among these: the page reads only what was uploaded.
_TEXTS = {UNIT, "molecular-weight", "time-unit", "response-unit"}
_SOLVING = {"corrections", "mechanism", "transport"}
_SPANS, _SWITCHES = ("injection", "window"), ("invert", "regenerated")


@dataclass(frozen=True)
class Choices:
    """selection: the flags that pick the series. stated, listed: each curve's use and concentrations in the files.

    changed, typed: those that the user gave instead. shared, own: the fields for all series, and for this one.
    """

    selection: tuple[str, ...]
    stated: dict[int, str]
    listed: dict[int, list[str]]
    changed: dict[int, str] = field(default_factory=dict)
    typed: dict[int, list[str]] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    own: dict[str, str] = field(default_factory=dict)

    @property
    def uses(self) -> dict[int, str]:
        return self.stated | self.changed

    @property
    def fields(self) -> dict[str, str]:
        return self.shared | self.own

    def with_fields(self, fields: dict[str, str], shared: bool) -> "Choices":
        if set(fields) - {*_TEXTS, *_SOLVING, *_SPANS, *_SWITCHES}:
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

    def with_typed(self, number: int, text: str, is_single_cycle: bool) -> "Choices":
        """A list goes down the table from this curve on; in a single cycle it is that of the curve's injections."""
        if number not in self.stated:
            raise SarfemError("The page has no such curve; reload it.")
        values, below = entries.concentrations(text), list(self.stated)[list(self.stated).index(number) :]
        if is_single_cycle or ";" in self.fields.get("injection", "") or len(values) < 2:
            typed = {number: values}
        else:
            fitted = [each for each in below if self.uses[each] == "fit"]
            if len(values) > len(below):
                raise SarfemError(
                    f"There are {len(values)} concentrations for {len(below)} curves from that row down. For a "
                    "single-cycle run, first list every span under --injection."
                )
            typed = {each: [value] for each, value in zip(fitted if len(values) <= len(fitted) else below, values)}
        return replace(self, typed={each: own for each, own in (self.typed | typed).items() if any(own)})

    def flags(self) -> list[str]:
        flags = [*self.selection, *self._curve_flags(), *self._concentration_flags()]
        for name, text in self.fields.items():
            if name in _SPANS:
                flags += [word for span in entries.spans(name, text) for word in (f"--{name}", *span)]
            elif name in _SWITCHES:
                flags.append(f"--{name}" if text == "yes" else f"--no-{name}")
            else:
                flags.append(f"--{name}={entries.weight(text) if name == 'molecular-weight' else text}")
        return flags

    def keywords(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """For `read`, and for `solve`."""
        parser = Parser(prog="sarfem solve")
        add_reading_flags(parser)
        add_solving_flags(parser)
        arguments = parser.parse_args(self.flags())
        return reading_options(arguments), solving_options(arguments)

    def command(self, paths: list[str]) -> str:
        names = [f"./{path}" if path[0] in "-~" else path for path in paths]
        words = ["sarfem", "solve", *names, *self.flags(), "--out", "results", "--figures"]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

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


def _having(uses: dict[int, str], use: str) -> list[int]:
    return sorted(number for number, own in uses.items() if own == use)
