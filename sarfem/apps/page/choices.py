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

# No flag that names a file is among these: the page reads only what was uploaded.
_TEXTS = {"concentrations", "concentration-unit", "molecular-weight", "time-unit", "response-unit"}
_SOLVING = {"corrections", "mechanism", "transport"}
_SPANS, _SWITCHES = ("injection", "window"), ("invert", "regenerated")


@dataclass(frozen=True)
class Choices:
    """selection: the flags that pick the series. stated: the use of each curve, by number, as the files have it."""

    selection: tuple[str, ...]
    stated: dict[int, str]
    changed: dict[int, str] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def uses(self) -> dict[int, str]:
        return self.stated | self.changed

    def updated(self, fields: dict[str, str], uses: dict[str, str], dropped: set[int]) -> "Choices":
        """Once curves are picked by hand none is dropped automatically, so those that were become "out"."""
        wanted = self.changed | dict.fromkeys(dropped if uses else (), "out")
        wanted |= {int(number): use for number, use in uses.items()}
        known = {*_TEXTS, *_SOLVING, *_SPANS, *_SWITCHES}
        if set(fields) - known or set(wanted) - set(self.stated) or set(wanted.values()) - set(USES):
            raise SarfemError("The page has no such field or curve; reload it.")
        insisted = dropped | {number for number, use in self.changed.items() if use == self.stated[number]}
        changed = {number: use for number, use in wanted.items() if use != self.stated[number] or number in insisted}
        return replace(self, changed=changed, fields=self.fields | {name: str(v).strip() for name, v in fields.items()})

    def flags(self) -> list[str]:
        flags = [*self.selection, *self._curve_flags()]
        for name, text in self.fields.items():
            if text and name in _SPANS:
                flags += [word for span in entries.spans(name, text) for word in (f"--{name}", *span)]
            elif text and name in _SWITCHES:
                flags.append(f"--{name}" if text == "yes" else f"--no-{name}")
            elif text and name == "concentrations":
                flags.append(f"--{name}={(';' if ';' in text else ',').join(self._for_kept_curves(text))}")
            elif text:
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

    def python(self, paths: list[str]) -> str:
        reading, solving = ("".join(f", {name}={value!r}" for name, value in own.items()) for own in self.keywords())
        return (
            f"import sarfem\n\ndata = sarfem.read({paths!r}{reading})\n"
            f"result = sarfem.solve(data{solving})\nprint(result)\nresult.export('results', figures=True)"
        )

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

    def _for_kept_curves(self, text: str) -> list[str]:
        """A list with a value for each of the file's curves stays right when one of them is left out."""
        values, before, now = entries.concentrations(text), _having(self.stated, "fit"), _having(self.uses, "fit")
        if len(values) != len(before) or not set(now) <= set(before) or ";" in self.fields.get("injection", ""):
            return values
        return [value for number, value in zip(before, values) if number in now]


def _having(uses: dict[int, str], use: str) -> list[int]:
    return sorted(number for number, own in uses.items() if own == use)
