"""Whole commands, against the time that importing their libraries takes."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from time import perf_counter

import numpy as np

COMMANDS = {
    "importing numpy, scipy and scikit-fem": ["-c", "import numpy, scipy.linalg, scipy.optimize, skfem"],
    "`sarfem --help`": ["-m", "sarfem", "--help"],
    "`sarfem demo`, with all files": ["-m", "sarfem", "demo"],
}


def seconds_for(words: list[str], folder: str) -> float:
    start = perf_counter()
    subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
    return perf_counter() - start


def table(cases: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [[seconds_for(words, folder) for words in COMMANDS.values()] for _ in range(2 + cases // 15)]
    seconds = np.array(rounds[1:])  # the first fills the caches
    yield ["command", "time over the first row's"]
    for name, ratio in zip(COMMANDS, np.median(seconds / seconds[:, :1], axis=0)):
        yield [name, f"{ratio:.2f}"]
