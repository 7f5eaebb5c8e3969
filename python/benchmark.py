"""Times the package against python-control and statsmodels. The two sides of each row take turns."""

import copy
import statistics
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import control
import numpy as np
import pandas as pd
import statsmodels.api as sm

import lqac

rng = np.random.default_rng(0)

# With --quick each comparison takes one turn, which only shows that it runs.
QUICK = "--quick" in sys.argv


def in_turns(
    own: Callable[[], object], other: Callable[[], object], calls: int, turns: int
) -> tuple[float, float]:
    """The median seconds of a call of each."""
    turns = 1 if QUICK else turns
    times = [[timeit.timeit(work, number=calls) / calls for work in (own, other)] for _ in range(turns)]
    return statistics.median(pair[0] for pair in times), statistics.median(pair[1] for pair in times)


def riccati() -> None:
    for n in (1, 2, 3, 4, 5, 6, 8, 10, 20, 50, 100):
        d = (n + 2) // 3
        matrices = rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(n, d)), np.eye(n), np.eye(d)
        slycot = partial(control.dlqr, *matrices, method="slycot")
        own, other = in_turns(partial(lqac.lqr, *matrices), slycot, max(2, 2000 // (n * n + 9)), 15)
        print(
            f"lqr, {n} states: {1e6 * own:.1f} µs against {1e6 * other:.0f} µs, a ratio of {other / own:.1f}"
        )


def step() -> None:
    for policy in ("stepwise", "auto"):
        fresh, states, x = lqac.Controller(Q=[4, 1], R=0.5, policy=policy), [], np.zeros(2)
        driver = copy.deepcopy(fresh)
        for _ in range(20_000):
            states.append(x)
            x = (
                np.array([[0.9, 0.1], [-0.2, 0.8]]) @ x
                + np.array([0, 0.2]) * driver.step(x)
                + rng.normal(size=2)
            )
        added = []
        for _ in range(1 if QUICK else 15):
            controller, start = copy.deepcopy(fresh), time.perf_counter()
            for x in states:
                controller.step(x)
            whole = time.perf_counter() - start
            added.append(whole - copy.deepcopy(fresh)._core.time_steps([list(x) for x in states]))
        print(f"Controller.step, {policy}: Python adds {1e6 * statistics.median(added) / len(states):.2f} µs")


def identification() -> None:
    u, noise, x = rng.normal(size=10**6), rng.normal(size=10**6), np.zeros(10**6)
    for t in range(len(x) - 1):
        x[t + 1] = 0.9 * x[t] + u[t] + noise[t]
    log = pd.DataFrame({"x": x, "u": u})
    for lags in (1, 8):
        # statsmodels is handed its regressors ready-made, and is not asked for standard errors.
        regressors = np.column_stack([each[lags - 1 - k : -1 - k] for k in range(lags) for each in (x, u)])
        fit = partial(lqac.identify, log, "x", "u", lags=lags)
        own, other = in_turns(fit, lambda: sm.OLS(x[lags:], regressors).fit(), 1, 7)  # noqa: B023
        print(f"identify, a million rows, lags={lags}: {1e3 * own:.0f} ms against {1e3 * other:.0f} ms")


if __name__ == "__main__":
    riccati()
    step()
    identification()
