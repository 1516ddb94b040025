"""Concentrations in molar, without ever guessing a unit."""

import re
from dataclasses import replace

from sarfem._base.errors import SarfemError, option

from ..data.notes import Note
from ..data.units import Amount, mass_factor, molar_factor
from ..readers.ledger import listing
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import Account
from .choice import named, series

_LIGHT, _TOO_LIGHT = 1000.0, 100.0  # g/mol


def with_given(traces: list[Trace], options: ReadOptions) -> list[Trace]:
    """The option's values go to the chosen curves or to all, with or without blanks: whichever are as many."""
    given = options.concentrations
    if not given:
        return traces
    if options.concentrations_of:
        pairs = zip(options.concentrations_of, given)
        values = {trace: amount for name, amount in pairs for trace in named(traces, (name,), "concentrations")}
        return [replace(trace, amounts=(values[trace],)) if trace in values else trace for trace in traces]
    spared = named(traces, options.reference, "reference")
    pool = [trace for trace in traces if trace not in spared and not (trace.is_reference and not spared)] or traces
    blanks = {*named(traces, options.blanks, "blanks"), *(trace for trace in pool if trace.is_blank)}
    chosen = series([trace for trace in pool if trace not in blanks] or pool, traces, options)
    per_curve = len(options.injections) or max(len(trace.contacts) for trace in chosen)
    if len(chosen) == 1 and not per_curve and not options.injection and len(given) not in (1, len(pool), len(traces)):
        per_curve = len(given)  # a single cycle, whose times are yet to be found
    if per_curve > 1:
        if len(given) != per_curve:
            raise SarfemError(f"There are {per_curve} injections but {len(given)} concentrations; give one for each.")
        return [replace(trace, amounts=given) if trace in chosen else trace for trace in traces]

    with_blanks = [trace for trace in pool if trace in chosen or (trace in blanks and not trace.left_out)]
    asked_order = [trace for trace in named(traces, options.curves, "curves") if trace in with_blanks]
    for targets in (asked_order, chosen, with_blanks, [trace for trace in pool if not trace.left_out], traces):
        if len(targets) == len(given):
            values = dict(zip(targets, given))
            return [replace(trace, amounts=(values[trace],)) if trace in values else trace for trace in traces]
    if len(given) == 1 and len({trace.amounts for trace in chosen}) == 1:  # one injection over many spots
        return [replace(trace, amounts=given) if trace in chosen else trace for trace in traces]
    raise SarfemError(
        f"There are {len(chosen)} curves but {len(given)} concentrations; give one for each of "
        f"{listing(trace.label for trace in chosen)}. For a single-cycle run, give the times of every injection too."
    )


def in_molar(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    lacking = [trace.label for trace in traces if not trace.amounts]
    if lacking:
        numbered = all(re.search(r"(?<![^\s_-])\d[\d.,]*$", label) for label in lacking)
        raise SarfemError(
            f"No concentration is given for {listing(lacking, 6)}. Give {option('concentrations')}, "
            "such as 2nM,4nM,8nM, or --sample-sheet."
            + f" If the titles end in the concentration, set its {option('concentration_unit')}."
            * numbered
        )
    return [
        replace(
            trace,
            amounts=tuple(Amount(float(f"{_molar(amount, options, account):.12g}"), "M") for amount in trace.amounts),
        )
        for trace in traces
    ]


def _molar(amount: Amount, options: ReadOptions, account: Account) -> float:
    if amount.doubt:
        raise SarfemError(f"{amount.doubt}. Write it so that it has one reading, or give {option('concentrations')}.")
    if amount.value < 0:
        raise SarfemError(f"The concentration {amount} is negative; give the right {option('concentrations')}.")
    weight, fallback = options.molecular_weight or amount.weight, options.concentration_unit
    own = _factor(amount.unit, weight)
    if own and fallback and molar_factor(fallback) and molar_factor(fallback) != own:
        account.add(
            Note.of("own-unit", f"Concentrations that have their own unit, {amount.unit}, were not read as {fallback}.")
        )
    if own or not amount.value:
        if own and not molar_factor(amount.unit):
            _note_weight(amount.unit, weight or 0, account)
        return amount.value * (own or 0)
    if fallback and (factor := _factor(fallback, weight)):
        if amount.unit:
            fact = f"Concentrations labelled {amount.unit!r} were read as {fallback}."
            account.add(Note.step("unit-replaced", fact, "Check the values."))
        if not molar_factor(fallback):
            _note_weight(fallback, weight or 0, account)
        return amount.value * factor
    if mass_factor(fallback or amount.unit):
        raise SarfemError(
            f"The concentrations are in mass units ({amount.value:g} {fallback or amount.unit}). Set "
            f"{option('molecular_weight')} in g/mol, or give molar --concentrations; "
            "if the label is wrong, set --concentration-unit."
        )
    raise SarfemError(
        f"The concentration '{amount}' has {'a cut-off or unknown' if amount.unit else 'no'} unit. Set "
        f"{option('concentration_unit')}, with --molecular-weight for a mass unit, or give all --concentrations."
    )


def _note_weight(unit: str, weight: float, account: Account) -> None:
    fact = f"Concentrations in {unit} were converted with a molecular weight of {weight:g} g/mol."
    hint = "That is a small molecule's; a weight in kDa is 1000 times as much." if weight < _LIGHT else ""
    account.add(Note.step("mass-converted", fact, hint))
    if weight < _TOO_LIGHT:
        fact = f"A molecular weight of {weight:g} g/mol is less than nearly any analyte's."
        advice = (
            f"Was {weight:g} kDa meant? Then KD is 1000 times too high; set --molecular-weight to {1000 * weight:g}."
        )
        account.add(Note.of("light-weight", fact, advice))


def _factor(unit: str, weight: float | None) -> float | None:
    mass = mass_factor(unit)
    return mass / weight if mass and weight else molar_factor(unit)
