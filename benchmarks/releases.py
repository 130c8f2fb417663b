"""The automatic fit's processor time on real records, beside an earlier release.

    python benchmarks/releases.py [commit] [set ...]

It needs the scoreboard in ../shared, and the project's git history.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
TIMER = """
import json, sys, score
checks = {k: v for k, v in score.checks().items() if k.split("/")[0] in sys.argv[1:]}
for name in ("loops/chem13", "lab/fault_current", "loops/mount_6"):  # compile the kernels
    score.run(score.checks()[name])
print(json.dumps([score.run(check) for check in checks.values()]))
"""


def timed(source, sets):
    """Whether each record is right, and its processor time."""
    paths = os.pathsep.join(map(str, (source, ROOT.parent / "shared")))
    command, environment = [sys.executable, "-c", TIMER, *sets], os.environ | {"PYTHONPATH": paths}
    return np.array(json.loads(subprocess.check_output(command, env=environment))).T


def main(commit="804372d", *sets):
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sets = sets or ("seasons", "loops", "lab")
        runs = pool.map(timed, (Path(folder, "src"), ROOT / "src"), (sets, sets))
        (right_then, then), (right_now, now) = runs
    print(
        f"{len(now)} records: {right_then.sum():.0f} right in {commit}, {right_now.sum():.0f} now"
    )
    for name, of in ("median", np.median), ("total", np.sum), ("slowest", np.max):
        print(f"{name:8}{of(then):8.3f} s{of(now):8.3f} s{of(then) / of(now):6.1f} times")
    print(f"The median record's own ratio is {np.median(then / now):.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
