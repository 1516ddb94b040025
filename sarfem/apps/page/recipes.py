"""The command and the Python that give a result again, in the folder that holds what was dropped."""

from .choices import Choices
from .flags import command_line
from .models import Fitted, flags_of, options_of
from .series import Series


def command(series: Series) -> str:
    choices = None if series.members or not series.solved_with else series.solved_with[0]
    return command_line("solve", _names(series), choices.flags(), "results") if choices else ""


def fit_command(series: Series, fitted: Fitted) -> str:
    if not fitted.choices:
        return ""
    return command_line("fit", _names(series), [*fitted.choices.flags(solving=False), *flags_of(fitted.model)], "fit")


def fit_python(series: Series, fitted: Fitted) -> str:
    options = options_of(fitted.model)
    call = f"sarfem.{'fit_steady_state' if 'offset' in options else 'fit'}(data{_keywords(options)})"
    lines = [
        f"data = {_data(series, fitted.choices)}",
        f"fit = {call}",
        "print(fit)",
        "fit.export('fit', figures=True)",
    ]
    return "\n".join([*_opening(series), *lines])


def _opening(series: Series) -> list[str]:
    zips = dict.fromkeys(name for run in series.runs for name in run.drop.zips)
    unpacking = [f"shutil.unpack_archive({name!r}, {name[: -len('.zip')]!r}, 'zip')" for name in zips]
    return [*(["import shutil"] if zips else []), "import sarfem", "", *unpacking]


def python(series: Series) -> str:
    lines = _opening(series)
    first = series.solved_with[0] if series.solved_with else None
    options = _keywords(first.keywords()[1]) if first else ""
    if series.members:
        runs = (f"    {run.name!r}: {_data(run, own)}," for run, own in zip(series.members, series.solved_with))
        lines += ["runs = {", *runs, "}", f"result = sarfem.solve_together(runs{options})"]
    elif first:
        lines += [f"data = {_data(series, first)}", f"result = sarfem.solve(data{options})"]
    else:
        lines.append(f"result = sarfem.load({_names(series)[0]!r})")
    return "\n".join([*lines, "print(result)", "result.export('results', figures=True)"])


def where(series: Series) -> str:
    if series.drop.is_demo:
        return "Run either in the unpacked download, which holds the demo's file."
    zips = " and ".join(series.drop.zips) if series.choices else ""
    unpack = f" For the command, first unpack {zips} into a folder of the same name." if zips else ""
    return f"Run it in the folder that holds what you dropped.{unpack}"


def _data(series: Series, choices: Choices | None) -> str:
    if not choices:
        return f"sarfem.load({_names(series)[0]!r}).data"
    return f"sarfem.read({_names(series)!r}{_keywords(choices.keywords()[0])})"


def _keywords(options: dict[str, object]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items())


def _names(series: Series) -> list[str]:
    return [path.relative_to(series.drop.root).as_posix() for path in series.paths]
