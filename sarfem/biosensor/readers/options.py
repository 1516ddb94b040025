"""The options of `sarfem.read`, checked."""

import os
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from sarfem._base.arrays import positive, whole
from sarfem._base.errors import SarfemError, option

from ..data.sensorgrams import by_its_index, checked_spans
from ..data.units import Amount, is_concentration_unit, seconds_per
from .columns import Columns, checked_columns
from .source import PathLike
from .titles import read_amounts
from .trace import Contact

Name = str | int  # a curve's label, its sensor, or its number from 1


@dataclass(frozen=True)
class ReadOptions:
    injection: tuple[Contact, ...] = ()  # one for all curves, or one for each
    injections: tuple[Contact, ...] = ()
    concentrations: tuple[Amount, ...] = ()
    concentrations_of: tuple[Name, ...] = ()  # the curves, if the concentrations came as a dict
    concentration_unit: str | None = None
    molecular_weight: float | None = None
    sample_sheet: PathLike | None = None
    sample: str | None = None
    ligand: str | None = None
    curves: tuple[Name, ...] = ()
    cycles: tuple[int, ...] = ()
    reference: tuple[Name, ...] = ()
    blanks: tuple[Name, ...] = ()
    subtract_blank: bool = True
    window: Contact | None = None
    regenerated: bool | None = None
    time_unit: str | None = None
    response_unit: str | None = None
    invert: bool = False
    sampling_interval: float | None = None
    columns: Columns = ()
    join: bool = False
    exclude: tuple[tuple[Contact, tuple[Name, ...]], ...] = ()  # each stretch with its curves, or () for all

    @classmethod
    def checked(cls, **given: Any) -> "ReadOptions":
        if unknown := given.keys() - {field.name for field in fields(cls)}:
            raise SarfemError(f"There is no reading option {min(unknown)!r}; they are those of sarfem.read.")
        values = {name: value for name, value in given.items() if value is not None}
        for name in ("injection", "injections", "window"):
            if name in values:
                values[name] = checked_spans(values[name], name)
        if "window" in values:
            if len(values["window"]) != 1:
                raise SarfemError(
                    f"There can be only one window. Give the first and the last time to keep, and leave out what lies "
                    f"between with {option('exclude')}."
                )
            (values["window"],) = values["window"]
        if "columns" in values:
            values["columns"] = checked_columns(values["columns"])
        if "exclude" in values:
            values["exclude"] = _exclusions(values["exclude"])
        if "injection" in values and "injections" in values:
            raise SarfemError("Both injection and injections were given; use injections only for a single-cycle run.")
        for name in values.keys() & {"sample", "ligand", "concentration_unit", "time_unit", "response_unit"}:
            if not isinstance(values[name], str | Integral):
                raise SarfemError(f"{name} is {values[name]!r}; pass one text.")
            values[name] = str(values[name])
        for name in values.keys() & {"curves", "reference", "blanks"}:
            values[name] = _names(values[name], name)
        for name in values.keys() & {"subtract_blank", "regenerated", "invert", "join"}:
            if not isinstance(values[name], bool | np.bool_):
                raise SarfemError(f"{name} is {values[name]!r}; pass True or False.")
        if "cycles" in values:
            values["cycles"] = tuple(whole(cycle, "A cycle") for cycle in _several(values["cycles"], "cycles"))
        for name in values.keys() & {"molecular_weight", "sampling_interval"}:
            values[name] = positive(values[name], name)
        if "time_unit" in values:
            seconds_per(values["time_unit"])
        if not isinstance(values.get("sample_sheet", ""), str | os.PathLike):
            raise SarfemError("sample_sheet must be the path of a file.")
        unit = values.get("concentration_unit")
        if unit is not None and not is_concentration_unit(unit):
            raise SarfemError(f"The concentration unit {unit!r} is unknown; use pM, nM, uM, mM, M, or one like ug/ml.")
        if "concentrations" in values:
            entries = by_its_index(values["concentrations"])
            if isinstance(entries, Mapping):
                values["concentrations_of"], entries = _names(list(entries), "concentrations"), list(entries.values())
            if isinstance(entries, Set):
                raise SarfemError("concentrations is a set, which has no order; pass a list, or a dict by label.")
            entries = (
                entries.split(";" if ";" in entries else ",")
                if isinstance(entries, str)
                else _several(entries, "concentrations")
            )
            values["concentrations"] = tuple(_amount(entry, unit) for entry in entries)
        return cls(**values)


def _several(value: Any, name: str) -> list[Any]:
    entries = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not entries:
        raise SarfemError(f"{name} is empty; list one or more, or leave the option out.")
    return entries


def _names(value: Any, name: str) -> tuple[Name, ...]:
    entries = _several(value, name)
    if not all(isinstance(entry, str | Integral) and not isinstance(entry, bool) for entry in entries):
        raise SarfemError(f"{name} is {value!r}; name curves by label, sensor or whole number.")
    return tuple(entry if isinstance(entry, str) else int(entry) for entry in entries)


def _exclusions(value: Any) -> tuple[tuple[Contact, tuple[Name, ...]], ...]:
    entries = _several(value, "exclude")
    stretches = [_several(each, "exclude") for each in (entries if isinstance(entries[0], Iterable) else [entries])]
    if any(len(each) not in (2, 3) for each in stretches):
        raise SarfemError(f"exclude is {value!r}; pass (start, stop) in seconds, or (start, stop, curves), or a list.")
    return tuple(
        (checked_spans(each[:2], "stretch")[0], _names(each[2], "exclude") if each[2:] else ()) for each in stretches
    )


def _amount(entry: Any, unit: str | None) -> Amount:
    """A number is in M, like everywhere in the API. A text has to say its unit."""
    if isinstance(entry, Real):
        return Amount(positive(entry, "A concentration", or_zero=True), unit or "M")
    (amount,) = read_amounts([str(entry)])
    if amount is None:
        raise SarfemError(f"{entry!r} is not a concentration; write them like 2nM,4nM,1.5uM.")
    return amount
