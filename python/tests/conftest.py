import os
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import lqac
from lqac._result import read_csv

matplotlib.use("Agg")

# A shell starts its background jobs with Ctrl-C ignored, and the tests that send it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

EXAMPLES = Path(__file__).parents[2] / "examples"


class Command:
    """The `lqac` command of the package, or the binary that LQAC_BINARY names."""

    def __init__(self, folder):
        self.folder = folder
        self.program = (
            [os.environ["LQAC_BINARY"]] if "LQAC_BINARY" in os.environ else [sys.executable, "-m", "lqac"]
        )

    def __call__(self, arguments, feed=""):
        words = [*self.program, *arguments.format(examples=EXAMPLES).split()]
        return subprocess.run(
            words, cwd=self.folder, input=feed, capture_output=True, text=True, check=True
        ).stdout

    def frame(self, arguments):
        return read_csv(self(arguments + " --format csv"))


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture
def oven():
    return pd.read_csv(EXAMPLES / "oven.csv", comment="#")


@pytest.fixture
def fit(oven):
    return lqac.identify(oven, states="temperature", inputs="power", intercept=True, lags="auto")
