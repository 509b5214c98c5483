"""Confidence bounds, from the draws that a fit leaves in `Material.samples`."""

from collections.abc import Callable
from math import exp, inf, isnan, log
from typing import Any

import numpy as np

from carespy.assessment.reliability import Reliability, probability, study_of
from carespy.design import quantiles
from carespy.design.sampled_model import SampledModel
from carespy.design.variants import materials_of, with_materials
from carespy.job.study import Study
from carespy.material.properties import WEIBULL, Material


class Draws:
    """The study under each draw. Draw i of one material goes with draw i of every other."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._sampled = list({id(m): m for m in materials_of(study) if m.samples}.values())
        self.count = max((material.sample_count for material in self._sampled), default=0)

    def describe(self) -> dict[str, Any]:
        """The level, which few samples may fall short of, and the populations taken as exact."""
        study, count = self._study, self.count
        return {
            "level": min(study.settings.confidence, (count - 1) / (count + 1)),
            "samples": count,
            "without_samples": [
                name
                for name in study.names
                if not all(m.samples or self._twin(m) for m in materials_of(study, name))
            ],
        }

    def bounds(self, function: Callable[[Study], float], tolerance: float) -> tuple[float, float]:
        """On a function from 0 to infinity, whose relative error may be `tolerance`."""

        def logarithm(index: int) -> float:
            value = function(self._drawn(index))
            return inf if isnan(value) else log(value) if value > 0 else -inf

        columns = []
        for material in self._sampled:
            for draws in (material.samples or {}).values():
                values = np.array(draws).reshape(len(draws), -1)
                values = np.log(values) if values.min() > 0 else values
                columns.append(values[np.arange(self.count) % len(draws)])
        level = self._study.settings.confidence
        low, high = quantiles.bounds(logarithm, np.hstack(columns), level, tolerance)
        return exp(low), exp(high)

    def _twin(self, material: Material) -> Material | None:
        """For a load's own material, such as an inert one: a sampled one of the same strength."""
        if any(material is flaws.material for flaws in self._study.flaws):
            return None
        strength = [getattr(material, name) for name in WEIBULL]
        same = (m for m in self._sampled if [getattr(m, name) for name in WEIBULL] == strength)
        return next(same, None)

    def _drawn(self, index: int) -> Study:
        def draw(material: Material) -> Material:
            if material.samples:
                return material.sample(index % material.sample_count)
            if twin := self._twin(material):
                drawn = draw(twin)
                return material.model_copy(update={n: getattr(drawn, n) for n in WEIBULL})
            return material

        return with_materials(self._study, draw)


def probability_bounds(assessment: Reliability) -> dict[str, Any]:
    """The `confidence` of a summary."""
    draws = Draws(study_of(assessment))
    risks = draws.bounds(SampledModel(assessment, detail=2).risk, 0.005)
    return {**draws.describe(), "failure_probability_bounds": [probability(r) for r in risks]}
