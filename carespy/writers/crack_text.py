"""The summaries of the crack-growth commands, as text."""

from collections.abc import Iterable
from typing import Any

Summary = dict[str, Any]
Row = tuple[str, float | str | None, str]


def _page(summary: Summary, heading: str, rows: Iterable[Row], *more: str) -> str:
    """Each row is a label, a value and a unit; one without a value is left out."""
    shown = [
        (label, v if isinstance(v, str) else f"{v:.5g}", u) for label, v, u in rows if v is not None
    ]
    width = max((len(label) for label, _, _ in shown), default=0)
    lines = [f"  {label:<{width}}  {value} {unit}".rstrip() for label, value, unit in shown]
    assumed = [f"assumed: {text}" for text in summary["assumptions"]]
    return "\n".join([heading, *lines, *more, *([""] if assumed else []), *assumed])


def _with_error(summary: Summary, name: str, value: float) -> str:
    error = summary["standard_errors"].get(name)
    return f"{value:.5g}" + ("" if error is None else f" ± {error:.3g}")


def velocity_text(summary: Summary) -> str:
    units = {"beta": "1/(MPa√m)", "log10_v0": "(v0 in m/s)", "log10_a": "(A in m/s)"}
    formula = "v = v0·exp(β·K)" if "beta" in summary else "v = A·(K/K_Ic)^N"
    coupons = f"{summary['count']} {'indented' if summary['indented'] else 'polished'} coupons"
    rows: list[Row] = [
        (name, _with_error(summary, name, summary[name]), units.get(name, ""))
        for name in reversed(summary["standard_errors"])
    ]
    rows += [
        ("covariance", summary["covariance"], ""),
        ("Σ(Δlog10 σ)²", summary["residual"], ""),
        ("toughness", summary["toughness"], "MPa√m"),
        ("inert strength", summary["inert_strength"], "MPa"),
        ("initial crack", summary["initial_size"], "m"),
        ("K tested, about", "{:.2g} to {:.2g}".format(*summary["probed_k"]), "MPa√m"),
    ]
    return _page(summary, f"{formula} from {coupons}, with jackknife standard errors", rows)


def growth_text(summary: Summary) -> str:
    units, k = summary["units"], summary["units"]["intensity"]
    named = dict.fromkeys(("threshold", "toughness", "toughness_slope"), k)
    named["c"] = f"(da/dN in {units['growth']}, ΔK in {k})"
    rows: list[Row] = [
        (name, _with_error(summary, name, summary["parameters"][name]), named.get(name, ""))
        for name in summary["standard_errors"]
    ]
    rows += [
        (f"misfit, {third} third", f"×{off:.3g}", "") for third, off in summary["misfit"].items()
    ]
    heading = f"The {summary['law']} law from {len(summary['points']['rate'])} points"
    return _page(summary, f"{heading}, by the {summary['criterion']} criterion", rows)


def life_text(summary: Summary) -> str:
    units, length = summary["units"], summary["units"]["length"]
    rows: list[Row] = [
        ("law", summary["law"], ""),
        ("crack", summary["geometry"], ""),
        ("peak stress", summary["peak_stress"], units["stress"]),
        ("initial size", summary["initial_size"], length),
        ("initial K", summary["initial_k"], units["intensity"]),
        ("critical size", summary["critical_size"], length),
    ]
    for measure, amount in (summary["required"] or {}).items():
        rows.append(("required life", amount, units["time"] if measure == "life" else measure))
        if summary["outcome"]:
            rows.append(("the crack lasts", "no" if summary["final_size"] is None else "yes", ""))
        rows.append(("size by then", summary["final_size"], length))
        rows.append(("largest allowable flaw", summary["allowable_size"], length))
    return _page(summary, summary["verdict"], rows)


def scaling_text(summary: Summary) -> str:
    time = summary["units"]["time"]
    rows: list[Row] = [
        ("exponent N", summary["scg_exponent"], ""),
        ("life, power law", summary["power_life"] or "unlimited", time),
        ("life, exponential law", summary["exponential_life"], time),
    ]
    return _page(summary, f"At {summary['stress']:.5g} {summary['units']['stress']}", rows)


def diagram_text(summary: Summary) -> str:
    stress, time = summary["units"]["stress"], summary["units"]["time"]

    def life(value: float | None) -> str:
        return "unlimited" if value is None else f"{value:.4g} {time}"

    rows: list[Row] = [
        ("service stress", summary["stress"], stress),
        ("required life", summary["life"], time),
        ("proof ratio needed, without growth in the test", summary["required_proof_ratio"], ""),
        ("proof stress", summary["proof_stress"], stress),
        ("least strength after the test", summary["minimum_strength"], stress),
    ]
    if (
        summary["minimum_strength"]
        and summary["minimum_strength"] < summary["proof_stress"] * 0.9999
    ):
        rows.append(
            ("life without growth in the test", life(summary["minimum_life_without_growth"]), "")
        )
    rows += [
        ("share broken by the test", summary["proof_failure_probability"], ""),
        ("failure probability after the test", summary["failure_probability"], ""),
        ("failure probability without a test", summary["failure_probability_without_proof"], ""),
    ]
    lines = ["", "  proof ratio  minimum life, without growth in the test"]
    lines += [
        f"  {r['proof_ratio']:<11g}  {life(r['minimum_life'])}" for r in summary["proof_lines"]
    ]
    if summary["probability_lines"]:
        last = "stress for the required life" if summary["life"] else ""
        lines += ["", f"  probability  {'life without a test':<21}{last}".rstrip()]
    for row in summary["probability_lines"]:
        allowed = f"{row['allowable_stress']:.4g} {stress}" if summary["life"] else ""
        lines.append(
            f"  {row['failure_probability']:<11g}  {life(row['life']):<21}{allowed}".rstrip()
        )
    return _page(summary, summary["verdict"], rows, *lines)
