"""Proof-test and strength-probability-time diagrams (Wiederhorn 1974, sections 3 to 5)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from carespy.errors import CarespyError, Notes, located
from carespy.fracture.loads import steady_load
from carespy.fracture.proof import ProofTest, evans_fuller
from carespy.fracture.service import Service
from carespy.fracture.sources import LawSource
from carespy.fracture.words import doubt_toughness, finite, note_units, time_words
from carespy.material.laws import (
    ASSUMED_HALF_PENNY,
    HALF_PENNY,
    PowerLaw,
    VelocityLaw,
    properties_at,
)
from carespy.material.measures import Value, positive, unit_names
from carespy.material.properties import CYCLE_LAWS

PROOF_RATIOS = (1.5, 2.0, 2.5, 3.0, 4.0)
PROBABILITIES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5)


class Strengths(NamedTuple):
    """The Weibull distribution of the whole part's inert strength."""

    modulus: float
    scale: float

    def risk(self, strength: float) -> float:
        return math.exp(min(self.modulus * math.log(strength / self.scale), 700.0))

    def probability(self, strength: float) -> float:
        return -math.expm1(-self.risk(strength))

    def at(self, probability: float) -> float:
        return self.scale * (-math.log1p(-probability)) ** (1 / self.modulus)


@dataclass(frozen=True, eq=False, repr=False)
class ProofDiagram:
    """What `proof_diagram` found, in the law's units. None stands for "does not apply"."""

    service: Service
    stress: float
    life: float | None
    test: ProofTest | None
    strengths: Strengths | None
    files: tuple[Path, ...]
    notes: Notes
    # False for N and B alone, where K_Ic cancels and no K is known.
    knows_k: bool = True

    def __repr__(self) -> str:
        return f"ProofDiagram({self.verdict()!r})"

    @cached_property
    def required_proof_ratio(self) -> float | None:
        """The proof ratio that assures `life` if nothing grows in the test (eq. 9 and 10)."""
        return self.life and self.service.strength_needed(self.stress, self.life) / self.stress

    @property
    def minimum_life(self) -> float | None:
        """The life that the proof test assures, with the growth in it."""
        return self.service.life(self.stress, self.test.minimum_strength) if self.test else None

    @cached_property
    def _lead(self) -> float | None:
        if self.test is None or self.required_proof_ratio is None:
            return None
        return self.test.lead_needed(self.required_proof_ratio * self.stress * (1 - 1e-11))

    @property
    def failure_probability(self) -> float | None:
        """The share of the parts that passed which fails within `life`."""
        if self.test is None or self.strengths is None or self._lead is None:
            return None
        excess = math.expm1(min(self.strengths.modulus * self._lead, 700.0))
        return -math.expm1(-self.strengths.risk(self.test.passing_strength) * excess)

    def verdict(self) -> str:
        """The answer in words."""
        if self.test is None or self.minimum_life is None:
            if self.life is None:
                return "Give a life or a proof ratio to design a test."
            return "No proof test assures this life, as even the smallest flaw grows too fast."
        law = self.service.law
        if self.minimum_life == 0:
            assured = "no life: a part that passes can already be critical in service"
        elif math.isinf(self.minimum_life):
            why = "is below the threshold" if law.threshold else "hardly grows"
            assured = f"an unlimited life: every crack that passes {why}"
        else:
            assured = f"a life of {time_words(self.minimum_life, law.units)}"
        text = f"A proof ratio of {self.test.stress / self.stress:.4g} assures {assured}."
        if self.failure_probability:
            text += f" Of the parts that pass, {self.failure_probability:.2g} fail too early."
        return text

    def summary(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""
        service, stress, test, strengths = self.service, self.stress, self.test, self.strengths
        needed = self.required_proof_ratio
        return {
            "format": 1,
            "law": service.law.name,
            "units": unit_names(service.law.units, "length", "stress", "time", "intensity"),
            "verdict": self.verdict(),
            "stress": stress,
            "life": self.life,
            "required_proof_ratio": finite(needed),
            "proof_ratio": test and test.stress / stress,
            "proof_stress": test and test.stress,
            "minimum_strength": test and test.minimum_strength,
            "minimum_life": finite(self.minimum_life),
            "minimum_life_without_growth": test and finite(service.life(stress, test.stress)),
            "characteristic_strength": strengths and strengths.scale,
            "proof_failure_probability": (
                strengths and test and strengths.probability(test.passing_strength)
            ),
            "failure_probability": self.failure_probability,
            "failure_probability_without_proof": (
                strengths and needed and strengths.probability(needed * stress)
            ),
            "closed_form": self._closed_form(),
            "proof_lines": [
                {"proof_ratio": ratio, "minimum_life": finite(service.life(stress, ratio * stress))}
                for ratio in PROOF_RATIOS
            ],
            "probability_lines": [self._probability_line(strengths, p) for p in PROBABILITIES]
            if strengths
            else [],
            **vars(self.notes),
        }

    def _probability_line(self, strengths: Strengths, probability: float) -> dict[str, Any]:
        strength = strengths.at(probability)
        return {
            "failure_probability": probability,
            "inert_strength": strength,
            "life": finite(self.service.life(self.stress, strength)),
            "allowable_stress": self.life and self.service.stress_allowed(strength, self.life),
        }

    def _closed_form(self) -> dict[str, Any] | None:
        """Wiederhorn's own figures, where his equations apply."""
        law, test, wave = self.service.law, self.test, self.service.wave
        if not (test and self.life and self.strengths and wave.cycles is None):
            return None
        if not isinstance(law, PowerLaw) or not isinstance(test.law, PowerLaw):
            return None
        if law.threshold or test.law.threshold or not test.loading + test.hold + test.unloading:
            return None
        values = evans_fuller(test, law, self.stress, self.life, *self.strengths)._asdict()
        hidden = () if self.knows_k else ("k_squared_over_velocity", "critical_k")
        return {name: None if name in hidden else finite(value) for name, value in values.items()}

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Life against stress, for proof ratios and probabilities, as a matplotlib figure."""
        from carespy.fracture.plots import plot_diagram

        return plot_diagram(self, path)


def proof_diagram(
    law: Any,
    stress: Value,
    *,
    life: Value | None = None,
    proof_ratio: float | None = None,
    r_ratio: float | None = None,
    waveform: str | None = None,
    loading: Value | None = None,
    hold: Value | None = None,
    unloading: Value | None = None,
    proof_law: Any = None,
    effective_size: float | None = None,
    weibull_modulus: float | None = None,
    characteristic_strength: Value | None = None,
    size_ratio: float | None = None,
    geometry_factor: float | None = None,
    temperature: float | None = None,
    proof_temperature: float | None = None,
) -> ProofDiagram:
    """Design a proof test for a peak service `stress`, cyclic with `r_ratio` and `waveform`.

    `law` is a law of velocity, a material, a fit's result or a material file. A number is in the
    law's units; text such as "10 year" has its own.

    `life` gives the proof ratio needed, and `proof_ratio` the life assured. The times of
    `loading`, `hold` and `unloading` add growth in the test, under `proof_law`. Probabilities
    need a material with the part's `effective_size`, or the `weibull_modulus` and
    `characteristic_strength` of specimens, with the part's `size_ratio` to them.
    """
    notes = Notes()
    source = LawSource.of(law, notes)
    units = source.content.units
    note_units(units, notes)
    own, knows_k = _velocity_law(source, temperature, geometry_factor)
    doubt_toughness(own.toughness if knows_k else None, units, notes)
    y = geometry_factor if geometry_factor is not None else own.geometry_factor
    if y is None:
        notes.assume(ASSUMED_HALF_PENNY)
    y = positive("geometry_factor", HALF_PENNY if y is None else y, None)
    peak = positive("stress", stress, "stress", units)
    # The mean velocity does not depend on the period, which only marks the load as cyclic.
    cyclic = r_ratio is not None or waveform not in (None, "static")
    wave = steady_load(1.0, r_ratio, 1.0 if cyclic else None, waveform, True, notes)
    strengths = _strengths(
        source, temperature, effective_size, weibull_modulus, characteristic_strength, size_ratio
    )
    time = None if life is None else positive("life", life, "time", units)
    files, proof = source.files, own
    if proof_law is not None or proof_temperature is not None:
        other = source if proof_law is None else LawSource.of(proof_law, notes)
        at = temperature if proof_temperature is None else proof_temperature
        proof = _proof_law(other, at, own, y, knows_k)
        files += other.files
    diagram = ProofDiagram(
        Service(own, y, wave), peak, time, None, strengths, files, notes, knows_k
    )

    named = {"loading": loading, "hold": hold, "unloading": unloading}
    rise, stay, fall = (positive(k, v or 0.0, "time", units, zero=True) for k, v in named.items())
    if any(value is not None for value in named.values()):
        if unloading is None:
            raise CarespyError("give the time of unloading too: it decides what the test assures")
        if proof_law is None and proof_temperature is None:
            notes.assume("Cracks grow in the proof test as they do in service.")
    elif proof is not own:
        raise CarespyError(
            "the proof test's own law needs its times of loading, hold and unloading"
        )
    else:
        notes.assume("No crack grows in the proof test: it is inert, or unloaded at once.")
    ratio = diagram.required_proof_ratio
    if proof_ratio is not None:
        ratio = positive("proof_ratio", proof_ratio, None)
    if ratio is None or math.isinf(ratio):
        return diagram
    diagram = replace(diagram, test=ProofTest(proof, ratio * peak, rise, stay, fall, y))
    if time and (diagram.minimum_life or 0.0) < time * (1 - 1e-6) and diagram._lead:
        enough = ratio >= (diagram.required_proof_ratio or 0.0) * (1 - 1e-9)
        notes.warn(
            "Cracks grow while the proof load is taken off, so the life is not assured; unload "
            "faster, test in a drier place, or design to the failure probability."
            if enough
            else "The proof ratio is too low to assure the life."
        )
    return diagram


def _velocity_law(
    source: LawSource, temperature: float | None, y: float | None, toughness: float = 1.0
) -> tuple[VelocityLaw, bool]:
    """The law, and whether its toughness is known. With N and B, both K_Ic and Y cancel."""
    material, knows_k = source.material, True
    if material is not None and material.law == "power":
        knows_k = material.toughness is not None
        missing = {"toughness": toughness, "geometry_factor": y or HALF_PENNY}
        missing = {name: v for name, v in missing.items() if getattr(material, name) is None}
        source = replace(source, content=material.model_copy(update=missing))
    elif not isinstance(source.content, VelocityLaw) and (
        material is None or material.law in CYCLE_LAWS
    ):
        raise CarespyError("a proof diagram needs a law of velocity, not one of growth per cycle")
    law = source.law(temperature)
    assert isinstance(law, VelocityLaw)
    if y is not None and not math.isclose(y, law.geometry_factor or y, rel_tol=1e-3):
        raise CarespyError(
            f"the law was measured with Y = {law.geometry_factor:.4g}; give no other"
        )
    return law, knows_k


def _proof_law(
    source: LawSource, temperature: float | None, service: VelocityLaw, y: float, knows_k: bool
) -> VelocityLaw:
    with located("proof law"):
        if (source.content.units is None) != (service.units is None):
            raise CarespyError("state the units of both laws, or of neither")
        toughness = service.in_units(source.content.units).toughness
        law, known = _velocity_law(source, temperature, y, toughness)
        law = law.in_units(service.units)
        if known and not (knows_k and math.isclose(law.toughness, service.toughness, rel_tol=1e-3)):
            raise CarespyError("its toughness must be that of the service law")
        return law


def _strengths(
    source: LawSource,
    temperature: float | None,
    effective_size: float | None,
    modulus: float | None,
    strength: Value | None,
    size_ratio: float | None,
) -> Strengths | None:
    material, notes = None if source.law_alone else source.material, source.notes
    if modulus is None and strength is None and size_ratio is None:
        if material is None and effective_size is not None:
            raise CarespyError("an effective size needs the Weibull parameters of a material")
        if material is None or effective_size is None:
            if material is not None:
                notes.assume("No probability is given, as the part's effective size is not stated.")
            return None
        at = properties_at(material, temperature, notes)
        m, scale = at["weibull_modulus"], at["weibull_scale"]
        return Strengths(m, scale / positive("effective_size", effective_size, None) ** (1 / m))
    if modulus is None or strength is None or effective_size is not None:
        raise CarespyError(
            "give the specimens' Weibull modulus and characteristic strength with a size ratio, "
            "or a material with an effective size"
        )
    if size_ratio is None:
        notes.assume("The part has the effective size of the specimens.")
    m = positive("weibull_modulus", modulus, None)
    scale = positive("characteristic_strength", strength, "stress", source.content.units)
    ratio = 1.0 if size_ratio is None else positive("size_ratio", size_ratio, None)
    return Strengths(m, scale / ratio ** (1 / m))
