"""The `lqac` command."""

import signal
import sys

from . import _core


def main() -> None:
    # The command ends tidily on Ctrl-C by itself, and Python's own handler would never get to run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.main(["lqac", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
