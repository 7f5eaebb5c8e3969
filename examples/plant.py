"""A plant in Python under `lqac control`. Run it from the repository, with lqac on the PATH."""

import json
import random
import subprocess


def main() -> None:
    command: list[str] = ["lqac", "control", "examples/auto.toml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as controller:

        def ask(line: str) -> str:
            assert controller.stdin and controller.stdout
            print(line, file=controller.stdin, flush=True)
            return controller.stdout.readline()

        position, velocity = 0.0, 0.0
        for _ in range(2000):
            force = float(ask(f"{position} {velocity}"))
            position, velocity = (
                0.99 * position + 0.1 * velocity + 0.01 * force + random.gauss(0, 0.1),
                -0.2 * position + 0.93 * velocity + 0.2 * force + random.gauss(0, 0.1),
            )
        region = json.loads(ask("?"))["region_k"]
        print("K =", region["center"], "with standard errors", region["se"])


if __name__ == "__main__":
    main()
