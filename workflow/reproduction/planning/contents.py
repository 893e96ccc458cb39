"""The record in which a paper says what is run for it, and what is made of that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Settings: TypeAlias = Mapping[str, Any]
# By part of the paper, the number of runs of each experiment, which is named by its folder.
Plan: TypeAlias = dict[str, dict[str, int]]


@dataclass(frozen=True)
class Contents:
    plan: Callable[[Settings], Plan]
    summaries: Sequence[str]  # the files in results/<scale>/<paper>/ that all else is made from
    figures: Mapping[str, str]  # the script in scripts/<paper>/ that draws each
    tables: Sequence[str]


def own_scripts(*figures: str) -> dict[str, str]:
    return {figure: f"{figure}.py" for figure in figures}


def shared_script(script: str, *figures: str) -> dict[str, str]:
    return dict.fromkeys(figures, script)
