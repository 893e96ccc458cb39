"""The titles and captions that the report and the gallery show."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml

TITLES = {
    "bss": "Bayesian subset simulation (Bect, Li and Vazquez, 2016)",
    "multilevel": "Adaptive multilevel subset simulation (Elfverson et al., 2024)",
    "thesis": "Sequential design of experiments to estimate a probability of failure (Li, 2012)",
}
SHORT_TITLES = {"bss": "BSS paper", "multilevel": "Multilevel paper", "thesis": "Thesis"}


class Caption(NamedTuple):
    item: str
    subject: str
    details: str

    @property
    def text(self) -> str:
        return f"{self.item}. {self.subject}. {self.details}".strip()

    @property
    def labels(self) -> dict[str, str]:
        """The report sorts these as text. A hair space puts Figure 3.2 before Figure 3.10."""
        return {"Item": re.sub(r"\.(\d)$", ".\u200a\\1", self.item), "Subject": self.subject}


@cache
def captions() -> dict[str, dict[str, Caption]]:
    """By paper and file name, in the order of the paper."""
    file = Path(__file__).parents[2] / "report/captions.yaml"
    return {
        paper: {name: Caption(*f"{text} ".split(". ", 2)) for name, text in texts.items()}
        for paper, texts in yaml.safe_load(file.read_text(encoding="utf-8")).items()
    }
