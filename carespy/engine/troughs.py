"""The lowest stress of a cycle, for sites that do not follow one plane."""

from carespy.arrays import FloatArray
from carespy.engine import history as h
from carespy.engine.compiling import compiled
from carespy.engine.growth import STRESS
from carespy.engine.lanes import load, maximum, minimum, splat, store, where
from carespy.engine.survey import Survey, principal_axes
from carespy.engine.tensors import load_tensor


@compiled
def bound_troughs(
    history: h.History, principal: FloatArray, sites: FloatArray, out: FloatArray
) -> None:
    """For the worst plane: as low as R is likely to be on any plane."""
    for block in range(len(history.cycles)):
        lowest = splat(0.0)
        if history.walker[block] == h.WALKER_SIGNED:
            for step in range(history.first_step[block], history.first_step[block + 1]):
                factor = history.factor[step]
                last = factor * load(principal, (history.frame[step], 2 if factor >= 0 else 0))
                lowest = minimum(lowest, -maximum(load(sites, (step, STRESS)), -last))
        store(out, (block,), lowest)


@compiled
def principal_troughs(
    history: h.History,
    surface: bool,
    site: int,
    stress: FloatArray,
    sites: FloatArray,
    survey: Survey,
    out: FloatArray,
) -> None:
    """For PIA: the lowest normal stress on the plane where the `site`-th principal stress peaks.

    Sorted principal stresses alone would never see a load reversed.
    """
    for block in range(len(history.cycles)):
        start, stop = history.first_step[block], history.first_step[block + 1]
        lowest = splat(1e300)
        if history.walker[block] == h.WALKER_SIGNED:
            highest, crest = -lowest, splat(0.0)
            for step in range(start, stop):
                here = load(sites, (step, STRESS))
                highest, crest = maximum(highest, here), where(here > highest, float(step), crest)
            store(out, (block,), crest)
            principal_axes(history, surface, stress, out[block], survey)
            axis = min(site, 1) if surface else site
            x, y, z = (
                load(survey.axes, (axis, 0)),
                load(survey.axes, (axis, 1)),
                load(survey.axes, (axis, 2)),
            )
            for step in range(start, stop):
                xx, yy, zz, xy, yz, xz = load_tensor(stress, history.frame[step])
                normal = (
                    x * x * xx
                    + y * y * yy
                    + z * z * zz
                    + 2.0 * (x * y * xy + y * z * yz + x * z * xz)
                )
                lowest = minimum(lowest, history.factor[step] * normal)
        store(out, (block,), lowest)
