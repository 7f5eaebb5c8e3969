"""What every result can do: print itself, and become a DataFrame."""

from __future__ import annotations

import html
import io
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def read_csv(text: str) -> pd.DataFrame:
    import pandas as pd

    # Before version 3.1, pandas reads the last digit of a number exactly only when asked to.
    is_exact = tuple(int(part) for part in pd.__version__.split(".")[:2]) >= (3, 1)
    options: dict[str, Any] = {} if is_exact else {"float_precision": "round_trip"}
    frame: pd.DataFrame = pd.read_csv(io.StringIO(text), **options)
    return frame


class Result:
    """It holds plain data, and so it pickles."""

    def __init__(self, report: str) -> None:
        self._report: dict[str, Any] = json.loads(report)

    @property
    def warnings(self) -> list[str]:
        """Every reason that was found not to trust it."""
        return list(self._report["warnings"])

    def summary(self, details: bool = False) -> str:
        """The text that the command line prints. `details` adds every other number."""
        return str(self._report["details" if details else "summary"])

    def to_frame(self) -> pd.DataFrame:
        """Its numbers, with the columns of the command line's CSV."""
        return read_csv(self._report["csv"])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings)
        return f"{warnings}<pre>{html.escape(self.summary())}</pre>"


class Paged(Result):
    """A result that also has a page, with the files beside it."""

    def __init__(self, report: str, files: dict[str, str]) -> None:
        super().__init__(report)
        self._files = files

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the files that the command line's `--out` does, and returns the path of the page."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, text in self._files.items():
            Path(folder, name).write_bytes(text.encode())
        return Path(folder, "index.html")
