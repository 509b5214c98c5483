"""The kinds of option that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from carespy.errors import CarespyError


def text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def number(help: str, *names: str) -> Any:
    return typer.Option(*names, metavar="NUMBER", help=help)


PlotOption = Annotated[Path | None, text("FILE", "Draw the result, as PNG, SVG or PDF.")]
Units = Annotated[str | None, text("LIST", "Units in place of m, MPa and s, as in mm,MPa,h.")]


def units_in(listed: str | None) -> Any:
    from carespy.material.units import parse_units

    return None if listed is None else parse_units(listed)


def numbers_in(option: str, listed: str | None) -> list[float] | None:
    try:
        return None if listed is None else [float(word) for word in listed.split(",")]
    except ValueError:
        raise CarespyError(f"{option}: '{listed}' must be numbers between commas") from None


def pairs_in(option: str, settings: list[str], kind: type) -> dict[str, Any]:
    """From "name=value" settings; several numbers may also share one, between commas."""
    if kind is float:
        settings = [part for setting in settings for part in setting.split(",")]
    try:
        pairs = (setting.split("=", 1) for setting in settings)
        return {name.strip().replace("-", "_"): kind(value.strip()) for name, value in pairs}
    except ValueError:
        raise CarespyError(f"{option}: write '{', '.join(settings)}' as name=value") from None


def stated(**options: Any) -> dict[str, Any]:
    """The options that were given, as keys of a job's table."""
    from carespy.material.units import parse_units

    if options.get("units") is not None:
        options["units"] = parse_units(options["units"]).stated()
    return {key: value for key, value in options.items() if value is not None}
