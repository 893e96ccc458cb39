"""Readings of what the multilevel paper leaves open. config/claims.yaml has their words."""

from typing import NamedTuple, Self


class DarcyReading(NamedTuple):
    """The defaults are the reading of the figures: section 6.3 as printed, on a sound mesh."""

    first_mesh: str = "8"  # squares a side
    kept_value: str = "coarser"
    rule: str = "section"
    series: str = "products"

    @classmethod
    def named(cls, name: str) -> Self:
        return cls(*name.split("-"))

    @property
    def name(self) -> str:
        return "-".join(self)

    def of(self, estimator: str) -> Self:
        """The plain method refines every state in full, under either rule."""
        return self._replace(rule=SHOWN.rule) if estimator == "plain" else self


SHOWN = DarcyReading()
CUT_SERIES = "cut"  # of the Brownian paths
