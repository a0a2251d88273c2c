"""Time `ebitstream concentrate` and `--help` as whole commands, start-up included."""

import statistics
import subprocess
import sys
import time

CASES = [  # Arguments, runs, target in seconds.
    ("--help", 9, 0.3),
    ("concentrate --help", 9, 0.3),
    ("concentrate", 5, None),
    ("concentrate --pairs 64", 5, 2.0),
    ("concentrate --pairs 256", 1, None),
    ("concentrate --pairs 256 --protocol known-basis", 3, None),
    ("concentrate --pairs 10 --noise 0.01", 3, None),
    ("concentrate --pairs 12 --noise 0.01", 1, None),
]


def seconds(arguments: str) -> float:
    command = [sys.executable, "-m", "ebitstream", *arguments.split()]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    seconds("concentrate")  # Leaves the byte code cached.
    print("| Command | Runs | Median wall time | Target |\n|---|---:|---:|---|")
    for arguments, runs, target in CASES:
        median = statistics.median(seconds(arguments) for _ in range(runs))
        verdict = f"under {target:g} s: {'met' if median < target else 'MISSED'}" if target else ""
        print(f"| `ebitstream {arguments}` | {runs} | {median:.2f} s | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
