"""Flaws, loads and settings, checked against one another: all that an analysis is asked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from carespy.analysis.conversion import convert
from carespy.analysis.flaws import Flaws, criterion_of, note_defaults
from carespy.analysis.load import Load, own_material
from carespy.analysis.model import read_history
from carespy.analysis.population import Population
from carespy.analysis.schedule import Phase, Schedule, wave_detail
from carespy.analysis.settings import MOST_BLOCKS, Settings
from carespy.analysis.timeline import Detail, Timeline, make_timeline
from carespy.analysis.workers import Workers
from carespy.errors import CarespyError, Notes, located, suggestion
from carespy.material.properties import CYCLE_LAWS
from carespy.material.units import same_unit
from carespy.mesh.compare import difference
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Study:
    """`files` are the job, material and table files that it came from."""

    flaws: tuple[Flaws, ...]
    service: tuple[Load, ...]
    proof: tuple[Load, ...]
    settings: Settings
    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, flaws: Any, service: Any, proof: Any, settings: dict[str, Any]) -> "Study":
        """From one or several of each. A bare result is a load with the defaults."""
        return cls(
            _several(flaws, Flaws, "flaws"),
            _several(service, Load, "service"),
            () if proof is None or proof in ((), []) else _several(proof, Load, "proof"),
            Settings(**settings),
        )

    @property
    def results(self) -> list[FEResult]:
        loads = (*self.service, *self.proof)
        return list(dict.fromkeys(p.result for load in loads for p in (load, *load.superpose)))

    @property
    def inputs(self) -> list[Path]:
        return list(dict.fromkeys([*self.files, *(f for fe in self.results for f in fe.files)]))

    @property
    def names(self) -> list[str]:
        """Each population's own name, or else its kind, numbered if there are several."""
        kinds = [flaws.kind for flaws in self.flaws]
        names = [
            flaws.name or (flaws.kind if kinds.count(flaws.kind) == 1 else f"{flaws.kind} {number}")
            for number, flaws in enumerate(self.flaws, 1)
        ]
        if twice := [name for name in names if names.count(name) > 1]:
            raise CarespyError(f"two flaw populations are named '{twice[0]}'; rename one")
        return names

    def schedules(self, notes: Notes) -> Iterator[Schedule]:
        """Each population's loads and materials. Nothing is read."""
        proof = list(self._timelines("proof", notes))
        service = list(self._timelines("service", notes))
        for name, flaws in zip(self.names, self.flaws, strict=True):
            own = Notes()
            with located(f"flaws '{name}'"):
                note_defaults(flaws, own)
                schedule = Schedule(
                    criterion_of(flaws),
                    tuple(self._phase(name, flaws, timeline, own) for timeline in proof),
                    tuple(self._phase(name, flaws, timeline, own) for timeline in service),
                    self.settings.method == "first_passage",
                )
            notes.extend(own, self.prefix(name))
            yield schedule

    def populations(self, workers: Workers, notes: Notes) -> list[Population]:
        """Check everything, and then read the histories."""
        self._check_results()
        populations, schedules = [], self.schedules(notes)
        for name, flaws, schedule in zip(self.names, self.flaws, schedules, strict=True):
            own = Notes()
            with located(f"flaws '{name}'"):
                populations.append(Population.locate(name, flaws, schedule, workers, own))
            notes.extend(own, self.prefix(name))

        needs: dict[FEResult, tuple[list[Field], set[int]]] = {}
        for fe, field, steps in (need for each in populations for need in each.needs()):
            fields, all_steps = needs.setdefault(fe, ([], set()))
            fields.append(field)
            all_steps |= steps
        for fe, (fields, steps) in needs.items():
            read_history(fe, fields, steps, workers)
            notes.extend(fe.notes, f"{fe.name}: " if len(needs) > 1 else "")
        if (symmetry := self.results[0].symmetry) != 1:
            notes.assume(f"The whole part is {symmetry:g} copies of the mesh.")
        if symmetry > 2 and self.results[0].geometry == "axisymmetric":
            notes.warn(
                f"An axisymmetric model already counts all 360°, and symmetry = {symmetry:g} "
                "multiplies that."
            )
        return populations

    def prefix(self, name: str) -> str:
        """What starts a note about one population."""
        return f"{name}: " if len(self.flaws) > 1 else ""

    def _check_results(self) -> None:
        first, *others = self.results
        for fe in others:
            pair = f"{first.name} and {fe.name}"
            if reason := difference(first.mesh, fe.mesh):
                raise CarespyError(
                    f"{pair} are on different meshes: {reason}. Proof and service loads must "
                    "all be solved on the same mesh"
                )
            for key in ("symmetry", "geometry", "axis", "thickness"):
                if not np.array_equal(getattr(first, key), getattr(fe, key)):
                    raise CarespyError(f"{pair} differ in {key}; give both the same")
            ours, theirs = first.units.stated(), fe.units.stated()
            for quantity in ours.keys() | theirs.keys():
                both = quantity in ours and quantity in theirs
                if both and same_unit(quantity, ours[quantity], theirs[quantity]):
                    continue
                if both or quantity in ("length", "stress"):
                    raise CarespyError(
                        f"{pair} differ in their unit of {quantity}; use one for both"
                    )

    def _timelines(self, role: str, notes: Notes) -> Iterator[Timeline]:
        loads: tuple[Load, ...] = getattr(self, role)
        # First passage has to see how slowly a proof load is taken off.
        followed = role == "proof" and self.settings.method == "first_passage"
        least = Detail.FINE if followed else Detail.SUMMED
        for number, load in enumerate(loads, 1):
            with located(f"{role} load {number}" if len(loads) > 1 else role):
                materials = (
                    own_material(load, name) or flaws.material
                    for name, flaws in zip(self.names, self.flaws, strict=True)
                )
                timeline = make_timeline(load, notes, max(least, *map(wave_detail, materials)))
                if self.settings.blocks == "exact" and timeline.cycles > MOST_BLOCKS:
                    raise CarespyError(
                        f'blocks = "exact" follows at most {MOST_BLOCKS:.0e} cycles, not '
                        f'{timeline.cycles:.3g}; use "auto", which meets the tolerance'
                    )
                for name in load.materials or ():
                    if name not in self.names:
                        known = suggestion(name, self.names)
                        raise CarespyError(f"materials: no flaws are named '{name}'; {known}")
                kinds = [(flaws.kind, flaws.material) for flaws in self.flaws]
                if load.material is not None and any(kind != kinds[0] for kind in kinds):
                    raise CarespyError(
                        "one material cannot stand in for flaw populations that differ; give "
                        f'materials = {{ "{self.names[0]}" = "..." }} by name'
                    )
            yield timeline

    def _phase(self, name: str, flaws: Flaws, timeline: Timeline, notes: Notes) -> Phase:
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
        if material.varies_with == "time" and self.proof:
            notes.assume("The material's time runs from the start of the proof test.")
        return Phase(timeline, material, convert(fe, material, timeline.period > 0, notes))


def _several(given: Any, kind: type[Item], role: str) -> tuple[Item, ...]:
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if kind is Load:
        items = [Load(result=item) if isinstance(item, FEResult) else item for item in items]
    if not items or not all(isinstance(item, kind) for item in items):
        raise CarespyError(f"{role} must be a carespy.{kind.__name__}, or a list of them")
    return tuple(items)
