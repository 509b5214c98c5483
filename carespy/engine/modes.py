"""How much work the kernel spends on crack orientations."""

from typing import NamedTuple

(
    BOUND,  # the worst plane of each step, without credit for a proof test: an upper bound
    CRITICAL_PLANE,  # the same, with that credit: an estimate
    PLANE,  # the one plane whose normal is x
    ROUGH,  # Batdorf's mean over orientations, by a rule of about 32
    SIZED,  # by a rule that is sized for the stress, the tolerance and the level
    REPORT,  # by the report's fixed rule
) = range(6)

ROUGH_LEVEL = -1
# The usual errors of the rough rule and of a sized one at level 0, as shares of the bound. They
# only steer the work: what a choice of rules really leaves is measured by the caller.
ROUGH_ERROR, SIZED_ERROR = 0.004, 0.0005


class Effort(NamedTuple):
    """`risk.Accuracy`, as the kernel takes it."""

    orientations: int
    tolerance: float
    level: int
    first_level: int
    cycle_tolerance: float
    least_log_risk: float
