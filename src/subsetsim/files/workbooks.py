"""The sheets of a workbook, as the text that each would be in a CSV file.

They are read in a process of their own, as a small file can describe more cells than fit in memory.
That process imports nothing from the package.
"""

import csv
import io
import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of xlsx, xlsb and ods; of xls
_MOST_CELLS = 2_000_000
_MOST_MEMORY = 2**30  # bytes
_MOST_SECONDS = 30
_TOO_LARGE = f"it is too large. The limit is {_MOST_CELLS:,} cells, empty ones included"


def is_workbook(start: bytes) -> bool:
    return start.startswith(_STARTS)


def read_sheets(path: Path) -> dict[str, str]:
    """Those that are not hidden. Raises ValueError, with words that can follow a colon."""
    if not find_spec("python_calamine"):
        raise ValueError("that needs an extra. Install subsetsim[workbooks], or save it as CSV")
    command = [sys.executable, "-P", __file__, str(path)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise ValueError(_TOO_LARGE) from None
    answer = _TOO_LARGE if done.returncode else json.loads(done.stdout)
    if isinstance(answer, str):
        raise ValueError(answer)
    return dict(answer)


def _sheets(path: str) -> dict[str, str] | str:
    import python_calamine as calamine

    sheets, n_cells = {}, 0
    try:
        with Path(path).open("rb") as file:  # so that its content decides, and not its suffix
            book = calamine.CalamineWorkbook.from_filelike(file)
        for it in book.sheets_metadata:
            is_shown = it.visible == calamine.SheetVisibleEnum.Visible
            if is_shown and it.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(it.name)
                last_row, last_column = sheet.end or (0, 0)
                if (n_cells := n_cells + (last_row + 1) * (last_column + 1)) > _MOST_CELLS:
                    return _TOO_LARGE
                sheets[it.name] = _as_text(sheet.to_python(skip_empty_area=False))
    except MemoryError:
        return _TOO_LARGE
    except BaseException as error:  # a panic of the compiled reader is no Exception
        if "limit" in str(error):
            return _TOO_LARGE
        return f"it is damaged, locked by a password, or no workbook ({error!s:.100})"
    return sheets


def _as_text(rows: list[list[Any]]) -> str:
    """A line for each row, so that messages count as the spreadsheet does."""
    text = io.StringIO()
    cells = ([" ".join(str(it).split()) for it in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    json.dump(_sheets(sys.argv[1]), sys.stdout)
