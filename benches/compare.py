"""Times SciPy and slycot on the benchmark's matrices, and prints the ratios of the speed targets.

Run it through `just compare`, after the benchmarks.
"""

import json
import statistics
import timeit
from collections.abc import Callable
from pathlib import Path

import control
import numpy as np
import scipy
import slycot

TARGET: Path = Path(__file__).resolve().parent.parent / "target"


def seconds_per_call(call: Callable[[], object]) -> float:
    timer = timeit.Timer(call)
    calls, _ = timer.autorange()
    return statistics.median(timer.repeat(repeat=5, number=calls)) / calls


def measured(name: str) -> float:
    """Criterion's median in seconds, per step where the benchmark counts steps."""
    folder = TARGET / "criterion" / name / "new"
    nanoseconds: float = json.loads((folder / "estimates.json").read_text())["median"]["point_estimate"]
    throughput: dict[str, int] | None = json.loads((folder / "benchmark.json").read_text())["throughput"]
    return 1e-9 * nanoseconds / (throughput["Elements"] if throughput else 1)


def main() -> None:
    print(f"SciPy {scipy.__version__}, python-control {control.__version__}, slycot {slycot.__version__}")
    problems: dict[str, list[list[list[float]]]] = json.loads((TARGET / "tmp/riccati-problems.json").read_text())
    by_scipy: dict[str, float] = {}
    by_slycot: dict[str, float] = {}
    print(f"\n{'n x d':8}{'lqac µs':>12}{'warm µs':>12}{'slycot µs':>12}{'SciPy µs':>12}{'slycot/lqac':>13}")
    for shape, matrices in problems.items():
        a, b, q, r = map(np.array, matrices)
        by_scipy[shape] = seconds_per_call(lambda: scipy.linalg.solve_discrete_are(a, b, q, r))
        by_slycot[shape] = seconds_per_call(lambda: control.dare(a, b, q, r, method="slycot"))
        cold, warm = measured(f"solver/riccati-cold/{shape}"), measured(f"solver/riccati-warm/{shape}")
        times = "".join(f"{1e6 * time:12.1f}" for time in (cold, warm, by_slycot[shape], by_scipy[shape]))
        print(f"{shape:8}{times}{by_slycot[shape] / cold:13.1f}")
    print(f"\n{'n x d':8}{'floor ns':>12}{'batch ns':>12}{'portable':>12}{'reference':>12}")
    for shape in ("2x1", "3x3", "5x2", "10x4"):
        steps = [measured(f"step/{engine}/{shape}") for engine in ("floor", "batch", "portable", "reference")]
        print(f"{shape:8}{''.join(f'{1e9 * time:12.1f}' for time in steps)}")
    ratios: dict[str, float] = {
        "slycot solve / batch step at 10x4": by_slycot["10x4"] / measured("step/batch/10x4"),
        "SciPy solve / controller step at 2x1": by_scipy["2x1"] / measured("live/controller-step"),
    }
    print()
    for name, ratio in ratios.items():
        print(f"{name:40}{ratio:10.2f}")


if __name__ == "__main__":
    main()
