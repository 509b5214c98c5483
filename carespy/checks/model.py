"""Reasons to doubt a population's number: in the computation, and in the FE model behind it."""

from dataclasses import replace

import numpy as np

from carespy.arrays import AS_MATRIX, FloatArray, IntArray, first_principal
from carespy.engine import modes, sites
from carespy.engine.risk import Accuracy
from carespy.engine.velocity import RUNAWAY
from carespy.errors import Notes
from carespy.integration.chunks import RiskIntegrand
from carespy.integration.integral import Integral, accuracy_of
from carespy.integration.population import AT_NODES, Population
from carespy.integration.sample import draw
from carespy.job.settings import Settings
from carespy.loading.schedule import Phase, Schedule
from carespy.loading.timeline import make_timeline


def error_estimates(
    population: Population,
    measure: RiskIntegrand,
    settings: Settings,
    integral: Integral,
    notes: Notes,
) -> dict[str, float]:
    """Relative errors of the risk of rupture. A fixed rule is compared with the automatic one."""
    values = integral.values
    total = values[0].sum()
    if total == 0:
        return {"orientations": 0.0, "subelements": 0.0, "cycles": 0.0}
    errors = {
        "orientations": float(values[sites.ORIENTATION_ERROR].sum() / total),
        "subelements": integral.error,
        "cycles": float(values[sites.CYCLE_ERROR].sum() / total),
    }
    fixed_rule = settings.orientations != "auto" and measure.criterion.oriented
    if fixed_rule or isinstance(settings.blocks, int):
        elements, weights = draw(values[0], 32)
        stress, temperature, size, owner = population.points(
            elements, np.minimum(integral.orders[elements], 3)
        )
        accuracy, weights = accuracy_of(settings), size * weights[owner]
        given = measure.at(stress, temperature, accuracy)[0] @ weights

        def deviation(better: FloatArray) -> float:
            reference = better[0] @ weights
            return float(abs(given / reference - 1)) if reference > 0 else 0.0

        if fixed_rule:
            converged = replace(accuracy, orientations=modes.CONVERGED)
            errors["orientations"] = deviation(measure.at(stress, temperature, converged))
        if isinstance(settings.blocks, int):
            errors["cycles"] = deviation(
                measure.with_automatic_blocks().at(stress, temperature, accuracy)
            )

    keys = {"orientations": "orientations", "subelements": "gauss_order", "cycles": "blocks"}
    for source, key in keys.items():
        fixed = isinstance(getattr(settings, key), int)
        if errors[source] > settings.tolerance * (1 if fixed else 15):
            mend = f'{key} = "auto" would control it' if fixed else "the finest rule was reached"
            notes.warn(f"The {source} leave an error of about {percent(errors[source])}; {mend}.")
    return errors


def percent(share: float) -> str:
    return f"{100 * share:.3g} %" if share >= 0.1 else f"{100 * share:.2g} %"


def check_model(population: Population, integral: Integral, notes: Notes) -> None:
    values = integral.values
    risk = values[0] if values[0].any() else values[sites.FAST_FRACTURE]
    if not risk.any():
        notes.warn("No flaw sees tension in service, so the risk is 0. Check the stress field.")
        return
    _check_certainty(population, values, notes)
    elements, weights = draw(risk, 100)
    stress, temperature, _, owner = population.points(elements, 1)
    weights = (weights * risk[elements])[owner]
    weights /= weights.sum()
    _check_temperatures(population, values, temperature, notes)
    if not _check_frames(population, stress, weights, notes):
        _check_between_frames(population, elements, stress, temperature, weights, notes)
    if population.flaws.model == "pia" and population.schedule.proof:
        _check_proof_axes(population, stress, weights, notes)
    if not population.fe.mesh.is_table:
        # A proof test leaves its risk in few elements of any mesh.
        spread = values[sites.FAST_FRACTURE] if population.schedule.proof else risk
        _check_concentration(population, spread, notes)
        _check_jumps(population, risk, notes)


def _check_certainty(population: Population, values: FloatArray, notes: Notes) -> None:
    exponential = any(phase.material.law == "exponential" for phase in population.schedule.phases)
    if exponential and (values[0] + values[sites.PROOF]).sum() > np.exp(RUNAWAY / 2):
        notes.warn(
            "The exponential law has a velocity even at K = 0, and in this time it breaks a flaw "
            "of any size, so the risk is in truth infinite. Give a threshold if there is one."
        )
    elif values[sites.FAST_FRACTURE].sum() * population.fe.symmetry > 1e6:
        notes.warn("The stress is far beyond the strength. Check that the units are as stated.")
    elif values[sites.PROOF].sum() * population.fe.symmetry > 7:
        notes.warn("Hardly any part survives the proof test; the result is for those that do.")


def _check_temperatures(
    population: Population, values: FloatArray, temperature: FloatArray | None, notes: Notes
) -> None:
    if temperature is None:
        return
    total = values[0].sum()
    share = min(values[sites.OUTSIDE_TABLE].sum() / total, 1.0) if total > 0 else 0.0
    frames = population.schedule.frames
    for phase in population.schedule.phases:
        if phase.material.varies_with != "temperature":
            continue
        scale, offset = phase.conversion.temperature_back
        low, high = scale * phase.material.knots[[0, -1]] + offset
        least, most = population.temperature_range({frames[s.frame] for s in phase.timeline.stages})
        slack = 1e-6 * (high - low)
        if least < low - slack or most > high + slack:
            notes.warn(
                f"The temperature ({least:.4g} to {most:.4g}) goes outside the material's table "
                f"({low:.4g} to {high:.4g}), where the properties are held constant. This affects "
                f"{percent(share)} of the risk."
            )


def _stage_stress(population: Population, phase: Phase, stress: FloatArray) -> FloatArray:
    """(stages, points, 6)."""
    stages = phase.timeline.stages
    factors = np.array([stage.factor for stage in stages])[:, None, None]
    return stress[[population.schedule.frames[s.frame] for s in stages]] * factors


def _check_frames(
    population: Population, stress: FloatArray, weights: FloatArray, notes: Notes
) -> bool:
    """A held frame overstates crack growth next to a big change, and a peak may fall between."""
    warned = False
    for phase in population.schedule.service:
        timeline = phase.timeline
        if timeline.kind != "transient" or timeline.load.waveform or len(timeline.stages) < 2:
            continue
        first = first_principal(_stage_stress(population, phase, stress)).clip(0)
        peak, points = first.argmax(axis=0), np.arange(first.shape[1])
        highest = np.maximum(first[peak, points], 1e-300)
        before, after = (
            1 - first[np.clip(peak + side, 0, len(first) - 1), points] / highest for side in (-1, 1)
        )
        grows = phase.material.law is not None
        change = float((before if grows else np.minimum(before, after)) @ weights)
        if change > 0.25:
            mend = "Save more frames there" + (", or set substeps" if grows else "")
            notes.warn(
                f"Next to its peak, the stress changes by {percent(change)} between frames of "
                f"{phase.timeline.load.result.name}. Each frame is held since the one before, and "
                f"a peak between frames is missed. {mend}."
            )
            warned = True
    return warned


def _check_between_frames(
    population: Population,
    elements: IntArray,
    stress: FloatArray,
    temperature: FloatArray | None,
    weights: FloatArray,
    notes: Notes,
) -> None:
    """Try the worst plane with substeps, since growth can peak at a temperature between frames."""
    schedule, service = population.schedule, []
    for phase in schedule.service:
        timeline, load = phase.timeline, phase.timeline.load
        coarse = timeline.kind == "transient" and 1 < len(timeline.stages) < 200
        if coarse and phase.material.law and load.substeps == 1 and not load.load_table:
            phase = replace(
                phase, timeline=make_timeline(load.model_copy(update={"substeps": 4}), Notes())
            )
        service.append(phase)
    if tuple(service) == schedule.service:
        return

    def bound(under: Schedule, stress: FloatArray, temperature: FloatArray | None) -> FloatArray:
        measure = RiskIntegrand(under.criterion, (under.history(),))
        return measure.at(stress, temperature, Accuracy(0.01, 0.01, modes.BOUND))[0]

    finer = replace(population, schedule=replace(schedule, service=tuple(service)))
    held, linear = (
        bound(schedule, stress, temperature),
        bound(finer.schedule, *finer.points(elements, 1)[:2]),
    )
    ratio = np.divide(linear, held, out=np.ones(len(weights)), where=held > 0) @ weights
    if not 0.75 < ratio < 1.25:
        notes.warn(
            "The frames are far apart for crack growth. With stress and temperature linear between "
            f"them, the risk may be {ratio:.2g} times this. Save more frames, or set substeps."
        )


def _check_proof_axes(
    population: Population, stress: FloatArray, weights: FloatArray, notes: Notes
) -> None:
    def tension_at_peak(phases: tuple[Phase, ...]) -> FloatArray:
        stages = np.concatenate([_stage_stress(population, phase, stress) for phase in phases])
        values, axes = np.linalg.eigh(stages[..., AS_MATRIX])
        peak = values[..., -1].argmax(axis=0), np.arange(stress.shape[1])
        values, axes = values[peak].clip(0), axes[peak]
        # Round-off must not decide the order of equal principal stresses, nor small ones count.
        values = (values / np.maximum(values[:, -1:], 1e-300)) ** 2
        return np.einsum("nik,nk,njk->nij", axes, values, axes)

    schedule = population.schedule
    if schedule.on_axis and len(schedule.frames) == 1:
        return
    proof, service = tension_at_peak(schedule.proof), tension_at_peak(schedule.service)
    apart = np.linalg.norm(proof @ service - service @ proof, axis=(1, 2)) > 0.05
    crossed = np.einsum("nij,nji->n", proof, service) < 0.95 * proof.any(axis=(1, 2))
    if (apart | crossed) @ weights > 0.02:
        notes.warn(
            "The proof test is off-axis: its tension points another way than in service. PIA "
            'cannot judge that and gives the test too much credit; use model = "batdorf".'
        )


def _check_concentration(population: Population, risk: FloatArray, notes: Notes) -> None:
    by_cell = np.bincount(population.cells, risk)
    hottest = np.argsort(-by_cell)[:4]
    share = by_cell[hottest].sum() / by_cell.sum()
    # In a 2D model one element stands for a whole ring or strip.
    solid = population.fe.geometry in (None, "solid")
    if len(np.unique(population.cells[:1000])) >= 25 and share > (0.7 if solid else 0.95):
        ids = ", ".join(map(str, population.fe.mesh.element_ids[hottest]))
        notes.warn(
            f"{percent(share)} of the risk sits in four elements ({ids}). At a sharp corner or a "
            "point load it grows without limit as the mesh is refined; elsewhere, refine the mesh."
        )


def _check_jumps(population: Population, risk: FloatArray, notes: Notes) -> None:
    """Compare the hottest elements' stress with their neighbours', unless it is continuous."""
    fe = population.fe
    if fe.stress.location == "node":
        return
    hottest = np.argsort(-risk)[:20]
    marked = np.zeros(len(fe.mesh.points), bool)
    marked[np.concatenate([nodes.ravel() for _, nodes in population.outlines(hottest)])] = True
    nearby = population.touching(marked)[:5000]
    nearby = np.union1d(nearby, hottest)
    peaks = [first_principal(stress).max() for stress in population.points(hottest, AT_NODES)[0]]
    stress, _, _, owner = population.points(nearby, AT_NODES, [int(np.argmax(peaks))])
    first = first_principal(stress[0])

    nodes, values, owners = _at_nodes(population, nearby, first, owner)
    lowest = np.full(len(marked), np.inf)
    np.minimum.at(lowest, nodes, values)
    jumps = []
    for element in hottest:
        own = owners == element
        # Only the nodes that carry the element's risk matter.
        top = own & (values >= values[own].max() - 0.02 * abs(values[own].max()))
        jumps.append(np.max(1 - lowest[nodes[top]] / np.maximum(values[top], 1e-300)))
    jump = float(np.average(np.clip(jumps, 0, 1), weights=risk[hottest]))
    if jump > 0.15:
        notes.warn(
            f"Where the risk is, the stress jumps by {percent(jump)} between neighbouring "
            "elements. Unless materials meet there, the mesh is too coarse; refine it."
        )


def _at_nodes(
    population: Population, elements: IntArray, values: FloatArray, owner: IntArray
) -> tuple[IntArray, FloatArray, IntArray]:
    """Each element's nodes with its value there: its own, or its mean if it has none at nodes."""
    by_owner = np.argsort(owner, kind="stable")
    each = np.split(values[by_owner], np.cumsum(np.bincount(owner))[:-1])
    at_points = population.fe.stress.location == "integration_point"
    found = []
    for places, outline in population.outlines(elements):
        for place, nodes in zip(places, outline, strict=True):
            own = each[place]
            own = own[: len(nodes)] if len(own) >= len(nodes) and not at_points else own.mean()
            found.append(np.broadcast_arrays(nodes, own, elements[place]))
    nodes, values, owners = (np.concatenate(column) for column in zip(*found, strict=True))
    return nodes, values, owners
