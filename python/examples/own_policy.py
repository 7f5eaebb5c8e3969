"""Your own policy against the field, on the same noise."""

import numpy as np
from numpy.typing import NDArray

import lqac


class ExploreThenCommit:
    """Adds noise to K0 for 100 steps, fits once, and keeps the fit's optimal gain."""

    def __init__(self, task: lqac.Task) -> None:
        self.task, self.gain = task, task.K0
        self.samples: list[NDArray[np.float64]] = []

    def step(self, x: NDArray[np.float64], normals: NDArray[np.float64]) -> NDArray[np.float64]:
        n = self.task.states
        if len(self.samples) == 100:
            z = np.array(self.samples)
            fitted = np.linalg.lstsq(z[:-1], z[1:, :n], rcond=None)[0].T
            self.gain = lqac.lqr(fitted[:, :n], fitted[:, n:], self.task.Q, self.task.R).gain
        u = self.gain.positive_feedback @ x + (normals if len(self.samples) < 100 else 0)
        if len(self.samples) <= 100:
            self.samples.append(np.concatenate([x, u]))
        return u


def main() -> lqac.Comparison:
    return lqac.compare(
        ["laplacian", "uav"], [ExploreThenCommit, "auto", "rbmle", "fixed"], runs=20, steps=1000
    )


if __name__ == "__main__":
    print(main().summary())
