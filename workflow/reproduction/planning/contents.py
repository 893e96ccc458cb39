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
    # By figure, the script in scripts/<paper>/ that draws it.
    illustrations: Mapping[str, str]  # of single runs, which need no replicates
    comparisons: Mapping[str, str]
    tables: Sequence[str]

    @property
    def figures(self) -> dict[str, str]:
        return {**self.illustrations, **self.comparisons}

    def inputs_of(self, name: str) -> Sequence[str]:
        return ["illustration.json"] if name in self.illustrations else self.summaries


def own_scripts(*figures: str) -> dict[str, str]:
    return {figure: f"{figure}.py" for figure in figures}


def shared_script(script: str, *figures: str) -> dict[str, str]:
    return dict.fromkeys(figures, script)
