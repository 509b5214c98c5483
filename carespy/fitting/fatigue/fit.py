"""Static, dynamic and cyclic fatigue fits (NASA/TP-2005-212505, D.2.2.5 and E.5)."""

from collections.abc import Callable
from typing import Any, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from carespy.arrays import BoolArray, FloatArray
from carespy.errors import CarespyError, Notes, listing, suggestion
from carespy.fitting import columns, results
from carespy.fitting.data import Data, TableOrValues
from carespy.fitting.fatigue.cycles import cyclic_tests
from carespy.fitting.fatigue.inert import Inert, InertStrength
from carespy.fitting.fatigue.lives import FatigueMethod
from carespy.fitting.fatigue.loading import CyclicLaw, RampTests, Tests
from carespy.fitting.fatigue.result import FatigueFit
from carespy.fitting.fatigue.series import Series
from carespy.fitting.geometries import AnySpecimen, material_units, specimens_of
from carespy.fitting.results import Options, Settings, choice
from carespy.material.criteria import Kind
from carespy.readers.table import name_key


class FatigueOptions(Options, total=False):
    """The keywords that the three fits share."""

    specimen: "AnySpecimen | None"
    kind: Kind | None
    inert_strength: "InertStrength | None"
    method: FatigueMethod | None
    population: str | None
    censored: ArrayLike | None
    origin: ArrayLike | None
    temperature: ArrayLike | None


def fit_static(
    data: TableOrValues, *, stress: ArrayLike | None = None, **options: Unpack[FatigueOptions]
) -> FatigueFit:
    """Fit N, and with a `specimen` B, to lives under constant stress.

    `data` is a table's path, or the lives with their `stress`. The options are those of
    `fit_strength`, with one `specimen`, and also:

    - `inert_strength`: a strength fit, a material or its file, a table of the same specimens'
      inert strengths, or their median. Without it the one-second strength stands in (D202).
    - `method`: "maximum-likelihood" (the default here), "least-squares", "median-value",
      "median-deviation" or "ranked-regression".
    - `population`: the fracture origin to fit, if there are several.
    """

    def tests(table: Data) -> tuple[Tests, list[str]]:
        load, life = table.stress("stress"), table.seconds()
        ratio = table.table and columns.find_column(table.table, "r_ratio", table.chosen)
        if ratio and ratio.is_numeric and (ratio.values != 1).any():
            raise CarespyError(f"'{ratio.name}' is not 1 throughout; use fit cyclic")
        return Tests(load, life, np.zeros(len(table), int), [("static", 1.0, 1.0)]), []

    return _fit("static", data, "time", {"stress": stress}, tests, options)


def fit_dynamic(
    data: TableOrValues, *, stress_rate: ArrayLike | None = None, **options: Unpack[FatigueOptions]
) -> FatigueFit:
    """Fit N, and with a `specimen` B, to strengths at constant stress rates.

    `data` is a table's path, or the strengths with their `stress_rate`. The options are those of
    `fit_static`. The default method is "least-squares", which is the line of ASTM C1368, or
    "maximum-likelihood" if some specimens are censored.
    """

    def tests(table: Data) -> tuple[Tests, list[str]]:
        strength, rate = table.stress("strength"), table.stress_rate()
        return RampTests(rate, strength, np.zeros(len(table), int), [("ramp", 0.0, 1.0)]), []

    return _fit("dynamic", data, "strength", {"stress_rate": stress_rate}, tests, options)


def fit_cyclic(
    data: TableOrValues,
    *,
    stress: ArrayLike | None = None,
    r_ratio: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    waveform: ArrayLike | None = None,
    law: CyclicLaw | None = None,
    **options: Unpack[FatigueOptions],
) -> FatigueFit:
    """Fit the "power", "paris", "walker" or "combined" law to lives under cyclic stress.

    `data` is a table's path, or the cycles to failure with their peak `stress`. `frequency` is in
    Hz. The default `law` is the fullest that the R-ratios and frequencies can determine, and the
    default method "ranked-regression", the eight steps of E.5. The options are those of
    `fit_static`.
    """
    chosen = None if law is None else choice("law", law, get_args(CyclicLaw))
    given = {"stress": stress, "r_ratio": r_ratio, "frequency": frequency, "waveform": waveform}
    return _fit("cyclic", data, "cycles", given, lambda table: cyclic_tests(table, chosen), options)


def _fit(
    test: str,
    data: TableOrValues,
    first: str,
    given: dict[str, Any],
    read_tests: Callable[[Data], tuple[Tests, list[str]]],
    options: FatigueOptions,
) -> FatigueFit:
    """`read_tests` also gives the options that it had to guess, and that B depends on."""
    rest: dict[str, Any] = dict(options)
    given |= {role: rest.pop(role, None) for role in ("censored", "origin", "temperature")}
    specimen, kind, strength, method, population = (
        rest.pop(key, None)
        for key in ("specimen", "kind", "inert_strength", "method", "population")
    )
    settings = Settings(**rest)
    method = method and choice("method", method, get_args(FatigueMethod))
    table = Data(data, first, given, settings.columns, settings.units)
    with table.place():
        tests, guessed = read_tests(table)
        temperatures = table.temperatures()
        name, failed = _population(table, tests.peak, population)
        specimens, _ = specimens_of(table, specimen)
        if len(specimens) > 1:
            raise CarespyError("it holds several geometries; fit the specimens of one")
        units, length = material_units(table, specimens, timed=True)
        table.check_unused()
        series = []
        for at, rows in temperatures:
            own = method or _usual_method(test, failed)
            series.append(
                Series(at, tests.take(rows), failed[rows], table.lines[rows], own, settings)
            )
            with results.place_of(at):
                notes = Notes()
                series[-1].check(notes)
                table.notes.extend(notes, results.prefix(at))
    inert = Inert.of(strength, table, next(iter(specimens), None), length, kind, name, settings)
    return FatigueFit(test, series, units, table, inert, guessed)


def _usual_method(test: str, failed: BoolArray) -> FatigueMethod:
    if test == "cyclic":
        return "ranked-regression"
    return "least-squares" if test == "dynamic" and failed.all() else "maximum-likelihood"


def _population(table: Data, stress: FloatArray, wanted: str | None) -> tuple[str, BoolArray]:
    """The origin that is fitted, and its failures. Those of any other count as run-outs."""
    origins = table.origins(stress)
    if wanted is None and len(origins) > 1:
        raise CarespyError(f"it holds the origins {listing(origins)}; choose one with --population")
    for name, failed in origins.items():
        if wanted is None or name_key(name) == name_key(wanted):
            return name, failed
    if "all" in origins:
        return str(wanted), origins["all"]
    raise CarespyError(f"no origin is named '{wanted}'; {suggestion(str(wanted), origins)}")
