"""Strength and fatigue fits as plain text for a terminal."""

from typing import Any

from carespy.material.criteria import DIMENSIONS
from carespy.material.properties import CYCLE_LAWS
from carespy.writers.text import bullets, columns

Summary = dict[str, Any]


def strength_text(summary: Summary) -> str:
    units, lines = summary["units"], []
    stress, length = units.get("stress", ""), units.get("length", "")
    percent = f"{100 * summary['confidence']:g} %"
    for each in summary["populations"]:
        name = "Strength" if each["name"] == "all" else f"Origin {each['name']}"
        lines += _heading(name, each, summary["method"], units)
        power = DIMENSIONS[each["kind"]]
        scale_unit = f"{stress}·{length}^({power}/m)" if stress and length else ""
        rows = [("", "estimate", f"{percent} likelihood ratio", f"{percent} pivotal", "")]
        for label, key, unit in (
            ("Weibull modulus m", "weibull_modulus", ""),
            ("Characteristic strength σθ", "characteristic_strength", stress),
            ("Weibull scale σ0", "weibull_scale", scale_unit),
        ):
            if key in each:
                bounds = (each[f"{key}_bounds"], each["pivotal_bounds"][key])
                rows.append((label, f"{each[key]:.5g}", _span(bounds[0]), _span(bounds[1]), unit))
        line = each["least_squares"]
        facts = [
            ("Unbiased modulus", f"{each['unbiased_weibull_modulus']:.4g}"),
            ("Least squares", _parameters(line)),
            *_size(each, length),
            *_goodness(each),
            *_pooling(each["pooling"]),
        ]
        lines += [*columns(rows), "", *columns(facts), ""]
    return _finished(lines, summary)


def fatigue_text(summary: Summary) -> str:
    units, lines = summary["units"], []
    stress, counted = units.get("stress", ""), summary["law"] in CYCLE_LAWS
    b_unit = f"{stress or 'stress'}²·{'cycles' if counted else 's'}"
    for each in summary["series"]:
        name = f"{summary['test'].capitalize()} fatigue, {summary['law']} law"
        lines += _heading(name, each, each["method"], units)
        rows = [("", "estimate", f"{100 * summary['confidence']:g} % bounds", "")]
        for label, key, unit in (
            ("Exponent N", "scg_exponent", ""),
            ("Walker exponent Q", "walker_q", ""),
            ("A2/A1", "walker_ratio", "s/cycle"),
            ("Weibull modulus, from the scatter", "weibull_modulus", ""),
            ("One-second strength", "one_second_strength", stress),
            ("Median inert strength", "median_inert_strength", stress),
            ("B of the specimen", "specimen_scg_b", b_unit),
            ("B of the material", "scg_b", b_unit),
        ):
            if each.get(key) is not None:
                rows.append((label, f"{each[key]:.5g}", _span(each.get(f"{key}_bounds")), unit))
        facts = [*_size(each, units.get("length", "")), *_goodness(each)]
        if (line := each.get("astm_c1368")) and line["n"] is not None:
            n, d = (f"{line[key]:.5g} ± {line[f'{key}_deviation']:.2g}" for key in ("n", "d"))
            facts.insert(0, ("ASTM C1368", f"n = {n}, D = {d}"))
        if "log_mean_life_constant" in each:
            facts.insert(0, ("ln C of the mean life", f"{each['log_mean_life_constant']:.5g}"))
        lines += [*columns(rows), "", *columns(facts), ""]
    return _finished(lines, summary)


def _heading(name: str, each: Summary, method: str, units: Summary) -> list[str]:
    if each["temperature"] is not None:
        name += f", at {each['temperature']:g} {units.get('temperature', '')}".rstrip()
    text = f"{name}: {each['failures']} failures in {each['specimens']} specimens, by {method}"
    return columns([[text]], indent="")


def _span(bounds: list[float] | None) -> str:
    return f"{bounds[0]:.4g} to {bounds[1]:.4g}" if bounds else ""


def _parameters(fit: Summary) -> str:
    return f"m = {fit['weibull_modulus']:.4g}, σθ = {fit['characteristic_strength']:.5g}"


def _size(each: Summary, length: str) -> list[tuple[str, str]]:
    if "effective_size" not in each:
        return []
    name, power = ("area", "²") if each["kind"] == "surface" else ("volume", "³")
    size = f"{each['effective_size']:.5g} {length and length + power}".rstrip()
    return [(f"Effective {name}", f'{size}; the material is for kind = "{each["kind"]}"')]


def _goodness(each: Summary) -> list[tuple[str, str]]:
    tests = {"Kolmogorov-Smirnov": "kolmogorov_smirnov", "Anderson-Darling": "anderson_darling"}
    return [
        (name, f"{each[key]['statistic']:.3g}, p = {each[key]['p_value']:.2g}")
        for name, key in tests.items()
    ]


def _pooling(pooling: Summary | None) -> list[tuple[str, str]]:
    if pooling is None:
        return []
    p_value = pooling["p_value"]
    rows = [
        ("One population for all sizes", "not tested" if p_value is None else f"p = {p_value:.2g}")
    ]
    for group in pooling["groups"]:
        alone = f"; alone, {_parameters(group)}" if "weibull_modulus" in group else ""
        pooled = f"σθ = {group['pooled_characteristic_strength']:.5g}"
        rows.append(("", f"{group['specimen']}: {pooled}{alone}"))
    return rows


def _finished(lines: list[str], summary: Summary) -> str:
    return "\n".join([*lines[:-1], *bullets("Assumed", summary["assumptions"])])
