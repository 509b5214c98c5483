"""From a study to each population's schedule, refusing loads and materials that do not fit."""

from collections.abc import Iterator

from carespy.errors import CarespyError, Notes, located, suggestion
from carespy.job.flaws import Flaws, criterion_of, note_defaults
from carespy.job.load import Load, own_material
from carespy.job.settings import MOST_BLOCKS
from carespy.job.study import Study
from carespy.loading.conversion import Clock, convert
from carespy.loading.schedule import Phase, Schedule
from carespy.loading.stages import TESTS_IN_PROOF, TESTS_IN_SERVICE, Detail
from carespy.loading.timeline import Timeline, make_timeline
from carespy.material.properties import CYCLE_LAWS


def schedules_of(study: Study, notes: Notes) -> Iterator[Schedule]:
    """Each population's loads and materials. Nothing is read."""
    proof = list(_timelines(study, "proof", notes))
    service = list(_timelines(study, "service", notes))
    clock = None
    if proof or any(timeline.period for timeline in service):
        clock = Clock(next((fe.units.time for fe in study.results if fe.units.time), None))
    for name, flaws in zip(study.names, study.flaws, strict=True):
        own = Notes()
        with located(f"flaws '{name}'"):
            note_defaults(flaws, own)
            schedule = Schedule(
                criterion_of(flaws),
                tuple(_phase(study, name, flaws, timeline, clock, own) for timeline in proof),
                tuple(_phase(study, name, flaws, timeline, clock, own) for timeline in service),
                study.settings.method == "first_passage",
            )
        notes.extend(own, study.prefix(name))
        yield schedule


def _timelines(study: Study, role: str, notes: Notes) -> Iterator[Timeline]:
    loads: tuple[Load, ...] = getattr(study, role)
    tests = 0
    if study.settings.method == "first_passage":
        tests = TESTS_IN_PROOF if role == "proof" else TESTS_IN_SERVICE
    for number, load in enumerate(loads, 1):
        with located(f"{role} load {number}" if len(loads) > 1 else role):
            timeline = make_timeline(load, notes).detailed(Detail(tests=tests))
            if study.settings.blocks == "exact" and timeline.cycles > MOST_BLOCKS:
                raise CarespyError(
                    f'blocks = "exact" follows at most {MOST_BLOCKS:.0e} cycles, not '
                    f'{timeline.cycles:.3g}; use "auto", which meets the tolerance'
                )
            for name in load.materials or ():
                if name not in study.names:
                    known = suggestion(name, study.names)
                    raise CarespyError(f"materials: no flaws are named '{name}'; {known}")
            kinds = [(flaws.kind, flaws.material) for flaws in study.flaws]
            if load.material is not None and any(kind != kinds[0] for kind in kinds):
                raise CarespyError(
                    "one material cannot stand in for flaw populations that differ; give "
                    f'materials = {{ "{study.names[0]}" = "..." }} by name'
                )
        yield timeline


def _phase(
    study: Study, name: str, flaws: Flaws, timeline: Timeline, clock: Clock | None, notes: Notes
) -> Phase:
    load = timeline.load
    material = own_material(load, name) or flaws.material
    fe = load.result
    if material.fitted_kind not in (None, flaws.kind):
        raise CarespyError(
            f"the material was fitted for {material.fitted_kind} flaws; set kind = "
            f'"{material.fitted_kind}", or fit it again with --kind {flaws.kind}'
        )
    if material.varies_with == "temperature" and timeline.stages[0].frame.temperature is None:
        raise CarespyError(
            f"the material depends on temperature, but {fe.name} has none"
            + (f" ({fe.temperature_hint})" if fe.temperature_hint else "")
            + "; set temperature under [fe] to a field's name or to a number"
        )
    timed = material.law is not None or material.varies_with == "time"
    if timed and timeline.untimed:
        raise CarespyError(
            f"{timeline.untimed} has no times, and the material needs them; give the load's "
            "durations (one number, or one for each frame), or use a format with times"
        )
    if timeline.untimed:
        notes.assume(f"{timeline.untimed} has no times, so its frames are numbered from 1.")
    if material.law is None and (timeline.cycles > 1 or load.duration is not None):
        notes.assume("The material has no crack growth, so time and cycles add no risk.")
    if material.law is not None and not timeline.period:
        notes.assume(
            f"{fe.name} is one frame with no duration, so it is a fast-fracture load, in "
            "which cracks do not grow."
        )
    if material.law in CYCLE_LAWS and timeline.kind == "held" and timeline.period:
        notes.warn(f"Under the pure {material.law} law, a constant load grows no cracks.")
    if material.varies_with == "time" and study.proof:
        notes.assume("The material's time runs from the start of the proof test.")
    return Phase(timeline, material, convert(fe, material, timeline.period > 0, clock, notes))
