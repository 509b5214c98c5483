"""What is integrated: the risk intensity at any batch of points, with the proof margin there."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import modes
from carespy.engine.history import History
from carespy.engine.risk import Accuracy, Risks, risk_intensity
from carespy.loading.schedule import Schedule
from carespy.material.criteria import Criterion


@dataclass(frozen=True, eq=False)
class State:
    """The fields at n points: `stress` (frames, n, 6), and `temperature` (frames, n) if it matters.

    On a surface, the stress is in axes of the surface, which is its xy plane.
    """

    stress: FloatArray
    temperature: FloatArray | None

    def take(self, points: Any) -> "State":
        temperature = None if self.temperature is None else self.temperature[:, points]
        return State(self.stress[:, points], temperature)


class Integrand(Protocol):
    @property
    def frames(self) -> tuple[int, ...] | None:
        """The frames of the schedule that a state must have, if not all."""

    @property
    def checkpoints(self) -> int:
        """The rows of `Risks.service`."""

    @property
    def cost(self) -> int:
        """About how many steps of single sites a point takes."""

    def at(self, state: State) -> Risks: ...


@dataclass(frozen=True, eq=False)
class RiskIntegrand:
    """The compiled integrand of one history."""

    criterion: Criterion
    history: History
    accuracy: Accuracy
    frames: None = None

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        accuracy: Accuracy,
        blocks: Literal["auto", "exact"] | int = "auto",
        curve: bool = False,
    ) -> "RiskIntegrand":
        return cls(schedule.criterion, schedule.history(blocks, curve=curve), accuracy)

    @property
    def checkpoints(self) -> int:
        return len(self.history.checkpoint_stop)

    @property
    def cost(self) -> int:
        return len(self.history.frame) * _sites(self.criterion, self.accuracy)

    def at(self, state: State, accuracy: Accuracy | None = None) -> Risks:
        return risk_intensity(
            state.stress, state.temperature, self.history, self.criterion, accuracy or self.accuracy
        )


@dataclass(frozen=True, eq=False)
class InstantIntegrand:
    """Eq. 45: each of `frames` alone, under its own history of one step, as a row of service."""

    criterion: Criterion
    histories: tuple[History, ...]
    accuracy: Accuracy
    frames: tuple[int, ...]

    @property
    def checkpoints(self) -> int:
        return len(self.frames)

    @property
    def cost(self) -> int:
        return len(self.frames) * _sites(self.criterion, self.accuracy)

    def at(self, state: State) -> Risks:
        risks = Risks.zeros(len(self.frames), state.stress.shape[1])
        for row, history in enumerate(self.histories):
            accuracy, own = self.accuracy, slice(row, row + 1)
            if accuracy.allowance is not None:
                accuracy = replace(accuracy, allowance=np.full(3, accuracy.allowance[row]))
            temperature = None if state.temperature is None else state.temperature[own]
            risks.service[row] = risk_intensity(
                state.stress[own], temperature, history, self.criterion, accuracy
            ).final
        return risks


def _sites(criterion: Criterion, accuracy: Accuracy) -> int:
    if not criterion.oriented or accuracy.orientations <= modes.PLANE:
        return 1
    return 32 if accuracy.orientations == modes.ROUGH else 128 << accuracy.level
