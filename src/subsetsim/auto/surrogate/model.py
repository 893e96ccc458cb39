"""A surrogate: one kriging model, or the maximum or minimum of several."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from subsetsim.arguments import Array, Indices
from subsetsim.auto.surrogate.transforms import Warp
from subsetsim.kriging.model import Kriging

Features = Callable[[Array], Array]


class Predictor(Protocol):
    """What integration, the search for modes and a guided sample need of any surrogate."""

    @property
    def sd_factor(self) -> float: ...

    @property
    def may_hide_modes(self) -> bool: ...

    def predict(self, points: Array) -> Array:
        """The mean and sd of a margin that is positive at failure."""


@dataclass(frozen=True)
class Form:
    """What kriging is applied to, and with which covariance."""

    nu: float = 2.5
    nugget: float = 1e-13
    physical: Features | None = None
    warp: Warp = field(default_factory=Warp)

    def features(self, points: Array) -> Array:
        return self.physical(points) if self.physical else points


@dataclass(frozen=True)
class Surrogate:
    """Predicts the warped excess at points of standard space.

    Attributes:
        score: Its deviance, with penalties for complexity. Lower is better.
        labels: For each evaluation, the piece that it belongs to.
        sign: 1 if the model is the maximum of the pieces (a series system), -1 if the minimum.
        sd_factor: Multiplies the sd.
        invalid: If the model gave no finite number somewhere: a tree of all evaluated points,
            and for each 1 if it counted as failed for that reason, -1 if as safe, and otherwise 0.
    """

    form: Form
    pieces: tuple[Kriging, ...]
    score: float
    labels: Indices
    sign: int = 1
    sd_factor: float = 1.0
    invalid: tuple[KDTree, Array] | None = None

    may_hide_modes = True

    @property
    def n_points(self) -> int:
        return len(self.labels)

    @property
    def is_rough(self) -> bool:
        return self.form.nu < 2

    @property
    def is_explained(self) -> bool:
        """Smooth as a whole or in pieces, in a way that neither noise nor a jump could fake."""
        return len(self.pieces) > 1 or (self.form.nu == math.inf and self.form.nugget <= 1e-10)

    def as_excess(self, predicted: Array) -> Array:
        return self.form.warp.inverse(predicted)

    def predict(self, points: Array) -> Array:
        return self.predict_with_piece(points)[0]

    def predict_with_piece(self, points: Array) -> tuple[Array, Indices]:
        """The mean and sd of whichever piece decides between failure and safety."""
        features = self.form.features(points)
        predictions, deciding = self.pieces[0].predict(features), np.zeros(len(points), dtype=int)
        for k, piece in enumerate(self.pieces[1:], start=1):
            rival = piece.predict(features)
            lead = rival[:, 0] * predictions[:, 1] - predictions[:, 0] * rival[:, 1]
            wins = self.sign * lead > 0
            predictions[wins], deciding[wins] = rival[wins], k
        predictions[:, 1] *= self.sd_factor
        if self.invalid:  # near one, the prediction may be beside the point
            tree, sides = self.invalid
            contested = sides[tree.query(points)[1]] * predictions[:, 0] < 0
            predictions[contested, 1] = np.abs(predictions[contested]).max(axis=1)
        return predictions, deciding

    def mean(self, points: Array, piece: int | None = None) -> Array:
        """The prediction of one piece or, by default, the maximum or minimum of them all."""
        features = self.form.features(points)
        pieces = self.pieces if piece is None else [self.pieces[piece]]
        return self.sign * np.max([self.sign * it.predict(features)[:, 0] for it in pieces], axis=0)

    def leave_one_out(self) -> Array:
        predictions = np.empty((len(self.labels), 2))
        for k, piece in enumerate(self.pieces):
            own = self.labels == k
            predictions[own] = piece.leave_one_out()[: own.sum()]
        return predictions
