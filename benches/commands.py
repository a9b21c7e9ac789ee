"""The commands that people type, with no flags, beside the first release."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

from harness import MISSRATE, ROOT, WORK, Argument, Timing, faster, timed

FIRST_RELEASE = "dc48cc2"
MOST_TURNS = 3
ENOUGH_SECONDS = 15


@cache
def first_release() -> Path:
    folder = WORK / FIRST_RELEASE
    binary = folder / "target" / "release" / "missrate"
    if not binary.exists():
        folder.mkdir(exist_ok=True)
        source = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=source.stdout, check=True)
        # Cargo would otherwise take it for a stray member of the workspace that it lies in.
        with (folder / "Cargo.toml").open("a") as manifest:
            manifest.write("\n[workspace]\n")
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=folder, check=True)
    return binary


def race(name: str, *command: Argument) -> tuple[bytes, bytes]:
    """They take turns, and so meet the same disturbances. Returns both outputs."""
    binaries = (MISSRATE, first_release())
    turns: list[list[Timing]] = []
    while len(turns) < MOST_TURNS and sum(timing.seconds for turn in turns for timing in turn) < ENOUGH_SECONDS:
        turns.append([timed(binary, *command, repeats=1) for binary in binaries])
    own, old = (min(side, key=lambda timing: timing.seconds) for side in zip(*turns))
    faster(name, own.seconds, old.seconds)
    return own.output, old.output


def counts(output: bytes) -> list[tuple[str, int, int]]:
    """LIRS is left out, because its counts have been corrected since."""
    results = json.loads(output)["traces"][0]["results"]
    return [(result["policy"], result["size"], result["misses"]) for result in results if result["policy"] != "lirs"]


def typed(trace: Path, target: str, has_augment: bool) -> None:
    own, old = race(f"`run {trace.name}`", "run", trace, "--format", "json")
    if counts(own) != counts(old):
        sys.exit(f"{trace.name}: the counts differ from the first release's")
    race(f"`size --target {target}`", "size", trace, "--target", target)
    if has_augment:
        race("`augment`", "augment", trace)
    race("`report`", "report", trace, "-o", "report.html")
    race("`curve`", "curve", trace)


def small_traces() -> None:
    folder = WORK / "small"
    folder.mkdir(exist_ok=True)
    for seed in range(100):
        shape = ["--pages", "20000", "-n", "100000", "--seed", str(seed)]
        timed(MISSRATE, "generate", "zipf", *shape, "-o", folder / f"{seed}.txt", repeats=1)
    race("One LRU on a folder of 100 small traces", "run", folder, "-p", "lru", "-k", "1000")
