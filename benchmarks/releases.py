"""The automatic fit's processor time on real records, beside an earlier release.

    python benchmarks/releases.py [commit] [set ...]

It needs the scoreboard in ../shared, and the project's git history. The two fit each record in
turn, so that both see the same machine.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
TIMER = """
import json, sys, score
checks = {k: v for k, v in score.checks().items() if k.split("/")[0] in sys.argv[1:]}
for name in ("loops/chem13", "lab/fault_current", "loops/mount_6"):  # compile the kernels
    score.run(score.checks()[name])
for check in checks.values():
    input()
    print(json.dumps(score.run(check)), flush=True)
"""


def timed(source, sets):
    """For each record in turn, whether it is right, and its processor time."""
    paths = os.pathsep.join(map(str, (source, ROOT.parent / "shared")))
    command, environment = [sys.executable, "-c", TIMER, *sets], os.environ | {"PYTHONPATH": paths}
    child = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=environment, bufsize=0)
    with child, suppress(BrokenPipeError):
        while child.stdin.write(b"\n") and (line := child.stdout.readline()):
            yield json.loads(line)


def main(commit="804372d", *sets):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sets = sets or ("seasons", "loops", "lab")
        pairs = zip(timed(Path(folder, "src"), sets), timed(ROOT / "src", sets), strict=True)
        (right_then, then), (right_now, now) = np.array(list(pairs)).transpose(1, 2, 0)
    print(
        f"{len(now)} records: {right_then.sum():.0f} right in {commit}, {right_now.sum():.0f} now"
    )
    for name, of in ("median", np.median), ("total", np.sum), ("slowest", np.max):
        print(f"{name:8}{of(then):8.3f} s{of(now):8.3f} s{of(then) / of(now):6.1f} times")
    print(f"The median record's own ratio is {np.median(then / now):.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
