"""sarfem batch."""

import json
from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.files import write_folder
from sarfem._base.text import printable
from sarfem.biosensor.output.folder import check_folder, write_files
from sarfem.biosensor.output.tables import summary_headline
from sarfem.biosensor.output.text import bullets
from sarfem.biosensor.prepare.grouping import Identity, grouping_lines, groupings

from ..batch import resume
from ..batch.cluster import dask_executor
from ..batch.exports import sheet_of
from ..batch.jobs import Job, job_for
from ..batch.pool import run_jobs
from ..batch.sheet import Series, folder_of, is_sheet, read_sheet
from ..batch.together import merged


def batch(arguments: Namespace) -> int:
    """Exits with 1 if a row failed."""
    from sarfem.biosensor.output.campaign import Entry, campaign_files

    first, *more = inputs = arguments.inputs
    sheet = read_sheet(first, arguments) if not more and is_sheet(first) else sheet_of(inputs, arguments)
    sheet, grouped_runs, grouped = merged(sheet) if arguments.together else (sheet, {}, {})
    write_folder(arguments.out, {})  # fail now, if it cannot be written
    if sheet.unused_columns:
        print(printable(f"Columns that name no option are ignored: {', '.join(sheet.unused_columns)}."))
    names = Counter(name.lower() for name in sheet.rows)
    folders = {name: folder_of(name, names) for name in sheet.rows}
    outcomes: dict[str, dict[str, Any] | str] = {}

    def report(name: str, outcome: dict[str, Any] | SarfemError, remark: str = "") -> None:
        outcomes[name] = str(outcome) if isinstance(outcome, SarfemError) else outcome
        print(printable(f"[{len(outcomes)}/{len(sheet.rows)}] {name}: {_status(outcome)}{remark}"), flush=True)

    jobs: dict[tuple[str, str], Job] = {}
    for name, series in sheet.rows.items():
        try:
            if isinstance(series, SarfemError):
                raise series
            key = resume.fingerprint(series)
            if summary := resume.finished(series, key, arguments.out / folders[name]):
                report(name, summary, " (finished earlier)")
            else:
                check_folder(arguments.out / folders[name])
                jobs[name, key] = job_for(series, read_here=bool(arguments.scheduler))
        except SarfemError as error:
            report(name, error)

    with dask_executor(arguments.scheduler) if arguments.scheduler and jobs else nullcontext() as executor:
        for (name, key), files in run_jobs(jobs, executor, arguments.workers):
            report(
                name, files if isinstance(files, SarfemError) else _stored(files, key, arguments.out / folders[name])
            )

    found = groupings({name: _identity(series, outcomes[name]) for name, series in sheet.rows.items()})
    found = {name: grouped.get(name, grouping) for name, grouping in found.items()}
    entries = [Entry(name, outcomes[name], folders[name], found[name]) for name in sheet.rows]
    if lines := bullets("What was taken for replicates", grouping_lines(grouped_runs or found)):
        print(f"\n{lines}")
    write_folder(arguments.out, campaign_files(entries, lambda name: (arguments.out / name).read_bytes()))
    failed = sum(isinstance(outcome, str) for outcome in outcomes.values())
    print(f"\n{len(outcomes) - failed} solved, {failed} failed. Open {arguments.out / 'campaign.html'}.")
    return 1 if failed else 0


def _identity(series: Series | SarfemError, outcome: dict[str, Any] | str) -> Identity:
    given = series.group if isinstance(series, Series) else None
    if not isinstance(outcome, str):
        return Identity(outcome["sample"], outcome["ligand"], outcome["notices"], given)
    return (
        Identity.of(series.data, given) if isinstance(series, Series) and series.data else Identity("", "", (), given)
    )


def _stored(files: dict[str, bytes], key: str, folder: Path) -> dict[str, Any] | SarfemError:
    try:
        write_files(folder, {**files, resume.RECORD: resume.record(key, files)})
    except SarfemError as error:
        return error
    return dict(json.loads(files["summary.json"]))


def _status(outcome: dict[str, Any] | SarfemError) -> str:
    return f"failed. {outcome}" if isinstance(outcome, SarfemError) else summary_headline(outcome)
