"""Which traces to analyse. Different samples or ligands are never pooled."""

from dataclasses import replace

from sarfem._base.errors import SarfemError, option

from ..data.sensorgrams import partners_text
from ..data.units import Amount
from ..readers.ledger import listing
from ..readers.options import Name, ReadOptions
from ..readers.trace import Trace, plain
from .account import NOT_CHOSEN, Account


def choose(traces: list[Trace], options: ReadOptions, account: Account) -> tuple[list[Trace], list[Trace]]:
    """The traces of one series with its blanks, and the references."""
    references = named(traces, options.reference, "reference")
    marked = not references and not all(trace.is_reference for trace in traces)
    wanted = named(traces, options.curves, "curves")
    references = references or [trace for trace in traces if marked and trace.is_reference and trace not in wanted]
    declared = named(traces, options.blanks, "blanks")
    pool = [_as_blank(trace) if trace in declared else trace for trace in traces if trace not in references]
    blanks = [trace for trace in pool if trace.is_blank and not (declared and trace.number not in _numbers(declared))]
    chosen = series([trace for trace in pool if not trace.is_blank], traces, options)

    ligands, reasons = {trace.ligand for trace in chosen} | {""}, {trace.left_out for trace in chosen} | {""}
    # Spots that were told apart only by the sheet share the blanks that it does not assign.
    ligands |= {trace.ligand.removesuffix(trace.sensors or trace.spot).strip() for trace in chosen}
    blanks = [trace for trace in blanks if declared or (trace.ligand in ligands and trace.left_out in reasons)]
    kept = sorted([*chosen, *blanks], key=lambda trace: trace.number)
    for trace in pool:
        if trace not in kept:
            account.enter([trace], trace.left_out or NOT_CHOSEN)
    return kept, references


def by_series(traces: list[Trace]) -> dict[str, list[Trace]]:
    """Each sample on each ligand, named by what tells it from the others."""
    groups: dict[tuple[str, str], list[Trace]] = {}
    for trace in traces:
        groups.setdefault((plain(trace.sample), plain(trace.ligand)), []).append(trace)
    several_ligands = len({ligand for _, ligand in groups}) > 1
    names = (partners_text(own[0].sample, own[0].ligand * several_ligands) for own in groups.values())
    return {name or "unnamed": own for name, own in zip(names, groups.values())}


def candidates(pool: list[Trace], everything: list[Trace], options: ReadOptions) -> tuple[list[Trace], list[Trace]]:
    """The curves that the options leave, and those of them that were named one by one."""
    if not pool:
        raise SarfemError(f"Every curve is a blank or a reference; give the analyte's {option('concentrations')}.")
    if options.curves:
        wanted = _numbers(named(everything, options.curves, "curves"))
        pool = [trace for trace in pool if trace.number in wanted]
    if options.cycles:
        cycles = sorted({trace.cycle for trace in everything if trace.cycle is not None})
        if missing := sorted(set(options.cycles) - set(cycles)):
            raise SarfemError(
                f"There is no cycle {missing[0]}; the input has {listing(map(str, cycles)) or 'no cycles'}."
            )
        pool = [trace for trace in pool if trace.cycle in options.cycles]
    for field in ("ligand", "sample"):
        if (text := getattr(options, field)) is not None and pool:
            pool = _matching(pool, field, text)
    if not pool:
        raise SarfemError("No curve with analyte is left by that choice; sarfem inspect lists them.")
    usual = [trace for trace in pool if not trace.left_out]
    asked = [trace for trace in pool if {trace.number, trace.label} & set(options.curves)]
    return [trace for trace in pool if trace in usual or trace in asked] or pool, asked


def series(pool: list[Trace], everything: list[Trace], options: ReadOptions) -> list[Trace]:
    pool, asked = candidates(pool, everything, options)
    # Curves that were named one by one are pooled on purpose.
    if not options.join and len(asked) < len(pool) and len(found := by_series(pool)) > 1:
        kinds = {field: {plain(getattr(trace, field)) for trace in pool} for field in ("ligand", "sample")}
        flags = " and ".join(option(field) for field, names in kinds.items() if len(names) > 1)
        raise SarfemError(
            f"The input holds {len(found)} series: {listing(map(repr, found))}. Solve them all with sarfem batch "
            f"(read_all in Python), choose one with {flags}, or pick curves with --curves. If they are one "
            "molecule, set --join."
        )
    return pool


def named(traces: list[Trace], names: tuple[Name, ...], purpose: str) -> list[Trace]:
    found: list[Trace] = []
    for name in names:
        matches = [trace for trace in traces if trace.number == name]
        matches = matches or [trace for trace in traces if is_named(trace, name)]
        if not matches:
            raise SarfemError(
                f"{option(purpose)} names {name!r}, which is no curve. Use a number from 1 to {len(traces)}, "
                f"a sensor or a label: {listing(trace.label for trace in traces)}."
            )
        found += matches
    return list(dict.fromkeys(found))


def is_named(trace: Trace, name: Name) -> bool:
    return trace.number == name or plain(str(name)) in {plain(trace.label), plain(trace.sensor)} - {""}


def _matching(pool: list[Trace], field: str, text: str) -> list[Trace]:
    """By the whole name, else by a part of it."""
    found = [trace for trace in pool if plain(getattr(trace, field)) == plain(text)]
    found = found or [trace for trace in pool if plain(text) in plain(getattr(trace, field))]
    if not found:
        names = listing(dict.fromkeys(repr(getattr(trace, field)) for trace in pool if getattr(trace, field)))
        raise SarfemError(f"There is no {field} {text!r}; the input has {names or f'no {field} names'}.")
    return found


def _numbers(traces: list[Trace]) -> set[int]:
    return {trace.number for trace in traces}


def _as_blank(trace: Trace) -> Trace:
    return replace(trace, amounts=(Amount(0.0),) * max(len(trace.amounts), 1))
