"""Where the six-model study's time goes, with comparison, backtest and report; and `--help`.

python benchmarks/study.py EIA_FOLDER
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

SPEC = Path(__file__).parents[1] / "specs" / "which_model.yaml"
PROGRAM = [sys.executable, "-m", "hedgemodels"]


def quickest(command):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def stages(scratch):
    """Seconds by the first word of each progress line."""
    command = [
        *PROGRAM,
        "run",
        SPEC,
        "--data-dir",
        sys.argv[1],
        "--report",
        Path(scratch, "r.html"),
    ]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    seconds, stage, last = Counter(), "Importing", time.perf_counter()
    with subprocess.Popen(
        command, env=os.environ | {"HEDGEMODELS_CACHE": scratch}, **streams
    ) as study:
        for line in study.stderr:
            if line.endswith("...\n"):
                seconds[stage], last = (
                    seconds[stage] + time.perf_counter() - last,
                    time.perf_counter(),
                )
                stage = (
                    "Backtest"
                    if "past periods" in line
                    else stage
                    if stage == "Report"
                    else line.split()[0]
                )
                stage = "Report" if "report" in line.lower() else stage
    seconds[stage] += time.perf_counter() - last
    if study.returncode:
        raise SystemExit("The study failed.")
    return seconds


helped, imported = (
    quickest([*PROGRAM, "--help"]),
    quickest([sys.executable, "-c", "import numpyro"]),
)
print(f"--help: {helped:.2f} s; importing NumPyro: {imported:.2f} s; ratio {helped / imported:.2f}")
with tempfile.TemporaryDirectory() as scratch:
    for cache in ("empty", "filled"):
        seconds = stages(scratch)
        parts = ", ".join(f"{stage} {value:.0f}" for stage, value in seconds.items())
        compiled = len(list(Path(scratch, "compiled").glob("*-cache")))
        print(
            f"Cache {cache}: {seconds.total():.0f} s ({parts}); {compiled} programs compiled so far"
        )
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"Peak memory: {peak * (1 if sys.platform == 'darwin' else 1024) / 1e6:,.0f} MB")
