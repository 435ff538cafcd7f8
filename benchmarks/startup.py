"""Times the command line, beside importing numpy and scipy.

Usage: python -m benchmarks.startup
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.fleet import Fleet, seconds
from benchmarks.processes import TAILWATCH, environment
from benchmarks.studies.tables import Table

ROUNDS = 9
BASELINE = "`import numpy, scipy.special`"


def one_round(folder: Path, desk: Path) -> dict[str, float]:
    """Return each command's seconds, from empty caches of null tables and solvers."""
    caches = {"XDG_CACHE_HOME": str(folder), "NUMBA_CACHE_DIR": str(folder)}
    commands = {
        BASELINE: [sys.executable, "-c", "import numpy, scipy.special"],
        "`tailwatch --help`": [TAILWATCH, "--help"],
        "The very first `tailwatch check`": [TAILWATCH, "check", str(desk)],
        "A second one": [TAILWATCH, "check", str(desk)],
    }
    variables = environment({}) | caches
    # An installed package has its bytecode.
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    run = partial(subprocess.run, env=variables, check=True, capture_output=True)
    return {name: seconds(partial(run, command)) for name, command in commands.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        desk = Path(folder) / "desk.csv"
        desk.write_bytes(Fleet(1, 750).file(range(1), slice(None)))
        rounds = [
            one_round(Path(folder) / str(number), desk) for number in range(ROUNDS)
        ]
    baseline = [each[BASELINE] for each in rounds]
    rows = {}
    for name in rounds[0]:
        times = [each[name] for each in rounds]
        ratios = np.divide(times, baseline)
        rows[name] = [f"{np.median(times):.2f} s", f"{np.median(ratios):.2f}"]
    print(Table(f"Median of {ROUNDS} rounds", ("Time", "Times the import"), dict(rows)))


if __name__ == "__main__":
    main()
