"""Times lqac, slycot and SciPy on the same Riccati equations, taking turns. Run it by `just compare`."""

import json
import statistics
import subprocess
import timeit
from functools import partial

import control
import numpy as np
import scipy
import slycot

TURNS: int = 21
COMMAND: list[str] = ["cargo", "bench", "--quiet", "--bench", "ratios", "--", "--serve"]


def main() -> None:
    print(f"SciPy {scipy.__version__}, python-control {control.__version__}, slycot {slycot.__version__}")
    print(f"{'n, d':10}{'lqac µs':>12}{'slycot µs':>12}{'SciPy µs':>12}{'slycot/lqac':>13}")
    with subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as lqac:
        assert lqac.stdin and lqac.stdout
        while problem := lqac.stdout.readline():
            a, b, q, r = map(np.array, json.loads(problem))
            calls = 1 + 200 // len(a)
            others = [
                partial(control.dare, a, b, q, r, method="slycot"),
                partial(scipy.linalg.solve_discrete_are, a, b, q, r),
            ]
            turns: list[list[float]] = []
            for _ in range(TURNS):
                print(10 * calls, file=lqac.stdin, flush=True)
                own = float(lqac.stdout.readline()) / (10 * calls)
                turns.append([own, *(timeit.timeit(solve, number=calls) / calls for solve in others)])
            print(0, file=lqac.stdin, flush=True)
            times = "".join(f"{1e6 * statistics.median(side):12.1f}" for side in zip(*turns))
            print(f"{b.shape!s:10}{times}{statistics.median(turn[1] / turn[0] for turn in turns):13.1f}")


if __name__ == "__main__":
    main()
