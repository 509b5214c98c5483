"""One series of fatigue tests at one temperature: its fit, bounds and material parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.errors import CarespyError, Notes
from carespy.fitting import replicas, weibull
from carespy.fitting.fatigue import lives
from carespy.fitting.fatigue.lives import Curve, FatigueMethod, Lives
from carespy.fitting.fatigue.loading import LARGEST_EXPONENT, LEAST_EXPONENT, RampTests, Tests
from carespy.fitting.goodness import Goodness, statistics
from carespy.fitting.parts import LOG_LIFE, Part
from carespy.fitting.results import Settings, check_count, label
from carespy.fitting.sizes import LogSize
from carespy.fitting.weibull import LOG_MEDIAN_RISK


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    temperature: float | None
    tests: Tests
    failed: BoolArray
    lines: IntArray
    method: FatigueMethod
    settings: Settings

    def __repr__(self) -> str:
        return f"Series(temperature={self.temperature}, scg_exponent={self.exponent:.4g})"

    @cached_property
    def _middle(self) -> float:
        return float(np.log(self.tests.load[self.failed]).mean())

    @cached_property
    def _curve(self) -> Curve:
        return self.tests.curve(self._middle)

    @cached_property
    def _y(self) -> FloatArray:
        return np.log(self.tests.result)

    def _usable(self, curve: Curve, failed: BoolArray) -> BoolArray:
        """Whether the failures lie at loads far enough apart to give a slope."""
        least = 0.4 if isinstance(self.tests, RampTests) else 0.01
        high, low = (np.where(failed, x, -np.inf).max(axis=-1) for x in (curve.x, -curve.x))
        usable = (high + low > least) & (failed.sum(axis=-1) > 2 + len(curve.rest))
        return (
            usable & lives.has_medians(curve, failed) if self.method == "median-value" else usable
        )

    def check(self, notes: Notes) -> None:
        """Refuse data that give no fit, or no physical one."""
        curve, failures = self._curve if self.failed.any() else None, int(self.failed.sum())
        check_count(failures, notes)
        assert curve is not None
        load = "stress rate" if isinstance(self.tests, RampTests) else "stress"
        if failures <= 2 + len(curve.rest):
            raise CarespyError(f"the {self.tests.law} law needs more than {failures} failures")
        if self.method == "median-value" and not lives.has_medians(curve, self.failed):
            raise CarespyError(f"medians need two levels of {load} at which most specimens broke")
        if not self._usable(curve, self.failed):
            raise CarespyError(f"every failure is at one level of {load}; N needs two or more")
        if np.ptp(self._y[self.failed]) < 1e-9:
            raise CarespyError("every failure has the same value, so there is nothing to fit")
        self._check_conditions(curve)
        if self.method == "median-deviation" and curve.rest:
            raise CarespyError("median-deviation fits N alone; choose another method for this law")
        slope = float(self.fit.values[0, 1])
        if slope <= 0:
            trend = "strength does not rise" if load != "stress" else "life does not fall"
            raise CarespyError(f"{trend} with {load}, so the data show no slow crack growth")
        if self.exponent <= 2:
            raise CarespyError(
                f"the fit gives N = {self.exponent:.3g}, but crack growth needs N > 2; "
                "check the columns and their units"
            )
        if self.fit.modulus[0] > 1e6:
            raise CarespyError("the data lie exactly on the line, so there is no scatter to fit")
        if not self.failed.all() and self.method in ("least-squares", "median-value"):
            notes.warn(f"{self.method} makes little use of run-outs; prefer maximum-likelihood.")

    def _check_conditions(self, curve: Curve) -> None:
        if not curve.rest:
            return
        broke = self.tests.take(self.failed).conditions
        if len({r_ratio for _, r_ratio, _ in broke}) < 2 or len(broke) <= len(curve.rest):
            needs = "two R-ratios" + ", and three pairs of R and frequency" * (len(curve.rest) > 1)
            raise CarespyError(f"the {self.tests.law} law needs failures at {needs}")
        slopes = curve.with_slopes(np.array([[0.0, 15.0, *curve.rest]]))[1][0, self.failed]
        if np.linalg.matrix_rank(slopes[:, :3], tol=1e-4) < 3:
            raise CarespyError("stress and R-ratio change together; test two stresses at one R")

    @cached_property
    def fit(self) -> Lives:
        return lives.estimate(self.method, self._curve, self._y[None], self.failed[None])

    @property
    def exponent(self) -> float:
        return float(self.tests.exponent(self.fit.values[0, 1]))

    @cached_property
    def _log_risk(self) -> FloatArray:
        return self.fit.log_risk(self._curve, self._y)[0]

    @cached_property
    def _simulation(self) -> tuple[Lives, Goodness, float]:
        """The estimate and then the draws; the tests; and the share of draws at a limit of N."""
        (values,), (modulus,) = self.fit
        rows = replicas.design_rows(self._y, self.failed, self._curve.level)
        share, curve = len(rows) / len(self._y), self.tests.take(rows).curve(self._middle)
        table = self.tests.load, self.tests.result, self.failed
        rng = replicas.generator(self.settings.seed, table, "fatigue", self.temperature)
        refits, tests = [], []
        for y, failed in replicas.replicate(
            self._y[rows],
            self.failed[rows],
            values[0] + curve.at(values[None, 1:])[0],
            modulus,
            max(self.settings.draws, 1000),
            rng,
            usable=lambda failed: self._usable(curve, failed),
        ):
            refits.append(lives.estimate(self.method, curve, y, failed))
            tests.append(statistics(refits[-1].log_risk(curve, y), failed))
        refitted, moduli = (np.concatenate(column) for column in zip(*refits, strict=True))
        drawn, moduli = replicas.reflect(values, modulus, refitted, moduli, share)
        if self.tests.law == "combined":
            # Q and A2/A1 trade off along a bent ridge, which a reflected draw would leave.
            drawn = values + np.sqrt(share) * (refitted - values)
        ends = np.array([LEAST_EXPONENT, max(LARGEST_EXPONENT, 2 * self.exponent)])
        limits = curve.limits.copy()
        limits[:, 0] = np.sort(self.tests.slope(ends))
        beyond = float(np.mean(drawn[:, 1] != drawn[:, 1].clip(*limits[:, 0])))
        drawn[:, 1:] = drawn[:, 1:].clip(*limits)
        goodness = Goodness.judge(self._log_risk, self.failed, np.concatenate(tests), share)
        return Lives(np.vstack([values, drawn]), np.append(modulus, moduli)), goodness, beyond

    @cached_property
    def drawn(self) -> dict[str, FloatArray]:
        """Each quantity's estimate, followed by its draws."""
        fits, tests = self._simulation[0], self.tests
        values = tests.properties(fits.values[:, 1:])
        n = values["scg_exponent"]
        # D202 and D214: the characteristic strength in a ramp of one second.
        log_strength = (tests.log_life(fits, self._middle, 0.0) + np.log(n + 1)) / n
        return values | {
            "weibull_modulus": tests.life_modulus(fits) * (n - 2),
            "one_second_strength": np.exp(log_strength.clip(-600, 600)),
            LOG_LIFE: tests.log_life(fits, self._middle, LOG_MEDIAN_RISK),
        }

    def bounds(self, name: str) -> list[float]:
        return replicas.percentiles(self.drawn[name][1:], self.settings.confidence).tolist()

    def median_strength(self) -> FloatArray:
        """The one-second strength's median, which stands in for an unknown inert one."""
        log_ratio = (LOG_MEDIAN_RISK / self.drawn["weibull_modulus"]).clip(-50)
        return self.drawn["one_second_strength"] * np.exp(log_ratio)

    def inert_strengths(self, median: float) -> FloatArray:
        """Each specimen's strength before the test (D203, D215), from their median."""
        return median * np.exp(
            (self._log_risk - LOG_MEDIAN_RISK) / self.drawn["weibull_modulus"][0]
        )

    def report(self, median: float | None, notes: Notes) -> None:
        """`median` is the specimen's inert strength, where a material is made with it."""
        _, goodness, beyond = self._simulation
        goodness.report(self.tests.result, self.lines, notes)
        if beyond > (1 - self.settings.confidence) / 2:
            notes.warn(
                f"The data hardly limit N: {beyond:.0%} of its draws are held at "
                f"{LEAST_EXPONENT:g} or {max(LARGEST_EXPONENT, 2 * self.exponent):.0f}."
            )
        if self.tests.law == "power" and len(self.tests.conditions) > 1:
            notes.warn(
                "The power law has no cyclic damage, and these tests differ in R or frequency; "
                "compare --law combined."
            )
        if self.tests.law == "combined":
            low, high = self.bounds("walker_ratio")
            if high > 1e6 * low:
                notes.warn("The data hardly separate static from cyclic damage; try a simpler law.")
        if median is not None:
            log_ratio = np.log(self.tests.peak / self.inert_strengths(median))[self.failed]
            if np.mean(log_ratio * (self.exponent - 2) > np.log(0.1)) > 0.1:
                notes.warn(
                    "Some specimens broke near their inert strength, which the fit neglects; "
                    "the material predicts shorter lives than theirs."
                )

    def compare_modulus(self, inert: float, notes: Notes) -> None:
        """The material takes its scatter from the inert strengths, which are uncertain too."""
        own = self.drawn["weibull_modulus"]
        low, high = replicas.percentiles(own[1:], 0.99)
        if not 0.95 * low < inert < 1.05 * high:
            notes.warn(
                f"The scatter of these tests gives m = {own[0]:.3g}, but the inert strength has "
                f"{inert:.3g}, so the material reproduces only their median. Check that both "
                "broke from the same flaws."
            )

    def summary(self, median: float) -> dict[str, Any]:
        from scipy.special import gammaln

        spread = 1 / self.fit.modulus
        mean_life = self.tests.log_life(self.fit, self._middle, gammaln(1 + spread) / spread)
        summary: dict[str, Any] = {"temperature": self.temperature, "method": self.method}
        summary |= {"specimens": len(self.failed), "failures": int(self.failed.sum())}
        for name, values in self.drawn.items():
            if name != LOG_LIFE:
                summary |= {name: float(values[0]), f"{name}_bounds": self.bounds(name)}
        summary["log_median_life_constant"] = float(self.drawn[LOG_LIFE][0])
        if isinstance(self.tests, RampTests):
            summary["astm_c1368"] = self._standard_line()
        else:
            summary["log_mean_life_constant"] = float(mean_life[0])
        summary |= self._simulation[1].summary(self.tests.result, self.lines)
        return summary | {"equivalent_inert_strengths": self.inert_strengths(median).tolist()}

    def _standard_line(self) -> dict[str, float | None]:
        """log σf = log D + log(rate)/(n + 1), by least squares on every failure."""
        x, y = np.log10(self.tests.load[self.failed]), np.log10(self.tests.result[self.failed])
        (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
        slope_error, intercept_error = np.sqrt(np.diag(covariance))
        return {
            "n": float(1 / slope - 1) if slope > 0 else None,
            "n_deviation": float(slope_error / slope**2) if slope > 0 else None,
            "d": float(10**intercept),
            "d_deviation": float(np.log(10) * intercept_error * 10**intercept),
        }

    def part(self, record: dict[str, Any]) -> Part:
        fitted = ("scg_exponent", "walker_q", "walker_ratio", LOG_LIFE)
        values = {k: v[: 1 + self.settings.draws] for k, v in self.drawn.items() if k in fitted}
        negative = any(r_ratio < 0 for _, r_ratio, _ in self.tests.conditions)
        law = {
            "scg_law": self.tests.law,
            "walker_negative_r": negative and self.tests.law != "power",
        }
        record = record | {"method": self.method, "specimens": len(self.failed)}
        record |= {
            "failures": int(self.failed.sum()),
            "scg_exponent_bounds": self.bounds(fitted[0]),
        }
        record |= {"confidence": self.settings.confidence, "seed": self.settings.seed}
        return Part("fatigue", self.temperature, values, record, law)

    def stand_in(self, median: float | None, log_size: LogSize, record: dict[str, Any]) -> Part:
        """A strength with the fatigue data's modulus, and a `median` or the one-second strength."""
        m = self.drawn["weibull_modulus"]
        log_median = np.log(self.median_strength() if median is None else median)
        scale = np.exp((log_median + (log_size(m) - LOG_MEDIAN_RISK) / m).clip(-600, 600))
        count = 1 + self.settings.draws
        values = {"weibull_modulus": m[:count], "weibull_scale": scale[:count]}
        method = "one-second strength" if median is None else f"median strength {median:g}"
        return Part(
            "strength", self.temperature, values, record | {"method": method, "from_fatigue": True}
        )

    def scatter_picture(self) -> dict[str, Any]:
        """What a Weibull plot of the equivalent strengths shows, scaled to a life of one second."""
        strengths = self.inert_strengths(float(self.median_strength()[0]))
        ranks = weibull.log_risk_of(weibull.median_ranks(self._log_risk, self.failed))
        m, scale = (float(self.drawn[key][0]) for key in ("weibull_modulus", "one_second_strength"))
        ends = np.array([strengths[self.failed].min(), strengths[self.failed].max()])
        outliers = self._simulation[1].outliers
        return {
            "name": label(self.temperature),
            "modulus": m,
            "characteristic_strength": scale,
            "points": (strengths[self.failed], ranks[self.failed]),
            "outliers": (strengths[outliers], ranks[outliers]),
            "line": (ends, m * np.log(ends / scale)),
        }

    def pictures(self) -> list[dict[str, Any]]:
        """What a fatigue plot shows, for each test condition."""
        pictures = []
        for number, condition in enumerate(self.tests.conditions):
            rows = self.tests.condition == number
            tests, margin = self.tests.take(rows), 0.06 * np.ptp(self._curve.x)
            ends = np.log([tests.load.min(), tests.load.max()]) + np.array([-margin, margin])
            grid = np.exp(np.linspace(ends[0], ends[1], 30))
            along = type(tests)(grid, grid, np.zeros(30, int), tests.conditions, tests.law)
            fits = self._simulation[0]
            centre = fits.values[:, :1] + along.curve(self._middle).at(fits.values[:, 1:])
            medians = centre[1:] + LOG_MEDIAN_RISK / fits.modulus[1:, None]
            pictures.append(
                {
                    "temperature": self.temperature,
                    "condition": condition,
                    "exponent": self.exponent,
                    "points": (tests.load, tests.result, self.failed[rows]),
                    "grid": grid,
                    "lines": {
                        p: np.exp(centre[0] + weibull.log_risk_of(np.array(p)) / fits.modulus[0])
                        for p in (0.1, 0.5, 0.9)
                    },
                    "bounds": np.exp(
                        replicas.percentiles(medians, self.settings.confidence).clip(-600, 600)
                    ),
                    "confidence": self.settings.confidence,
                }
            )
        return pictures
