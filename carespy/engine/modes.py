"""How much work the kernel spends on crack orientations."""

from typing import NamedTuple

# The first two take the worst plane alone: BOUND without credit for a proof test, which bounds the
# risk, and WORST_PLANE with it. Then a rough rule; one rule sized for the tolerance; rules refined
# until they agree; and the report's rule.
BOUND, WORST_PLANE, ROUGH, SINGLE, CONVERGED, REPORT = range(6)

# The usual errors of the rough rule and of the first full one, as shares of the bound.
ROUGH_ERROR, SINGLE_ERROR = 0.03, 0.002


class Effort(NamedTuple):
    orientations: int
    tolerance: float
    rule_tolerance: float
    rule_error: float
    tried: bool
    cycle_tolerance: float
    least_log_risk: float
