"""The risk in a pyvista window or notebook."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from carespy.assessment.reliability import Reliability, study_of
from carespy.files import replacing
from carespy.material.criteria import Kind
from carespy.mesh.shapes import SHAPES
from carespy.writers.fields import chosen_mesh, final_fields, to_grid
from carespy.writers.scenes import COLOURS, NO_FLAWS, Scene, screen_axes

_MOST_OUTLINED = 20_000


def plot(
    assessment: Reliability,
    kind: Kind | None,
    plotter: Any,
    screenshot: str | PathLike[str] | None,
    off_screen: bool | None,
    options: dict[str, Any],
) -> None:
    scene = Scene.of(assessment, chosen_mesh(assessment, kind))
    hidden = True if screenshot else off_screen
    window: Any = pv.Plotter(off_screen=hidden) if plotter is None else plotter
    _draw(scene, to_grid(scene.shown.mesh, final_fields(assessment, scene.shown)), window, options)
    if screenshot:
        with replacing(Path(screenshot), study_of(assessment).inputs) as scratch:
            window.screenshot(scratch)
    if plotter is None and screenshot:
        window.close()
    elif plotter is None:
        window.show()


def _draw(scene: Scene, grid: Any, window: Any, options: dict[str, Any]) -> None:
    style: dict[str, Any] = {"cmap": COLOURS, "nan_color": NO_FLAWS}
    style |= {"line_width": 5, "point_size": 10, "preference": "cell"}
    style |= {"ambient": 0.6, "diffuse": 0.4}
    if "scalars" not in options:
        grid.cell_data["log10_risk_intensity"] = scene.levels
        bar = {"title": "log10 risk\nintensity\n", "fmt": "%.1f", "n_labels": 4}
        bar |= {"vertical": True, "position_x": 0.85, "position_y": 0.25, "width": 0.05}
        style |= {"scalars": "log10_risk_intensity", "clim": scene.limits, "scalar_bar_args": bar}
    window.add_mesh(grid, **(style | options))
    if not scene.part.is_table and scene.part.cell_count <= _MOST_OUTLINED:
        edges = window.add_mesh(_edges(scene), color="black", opacity=0.3, line_width=1)
        edges.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        edges.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -150)
    _, up, out = screen_axes(scene.eye)
    window.enable_parallel_projection()
    window.view_vector(out, up)
    window.add_axes()


def _edges(scene: Scene) -> Any:
    """The rims of the faces. VTK's own edges would cut quadratic faces into triangles."""
    points, lines, count = [], [], 0
    for patch in scene.outside:
        rims = [
            [side.nodes[0], *side.nodes[2:], side.nodes[1]] for side in SHAPES[patch.shape].faces
        ]
        numbers = count + np.arange(patch.places[..., 0].size).reshape(patch.places.shape[:2])
        lines += [np.insert(numbers[:, rim], 0, len(rim), axis=1).ravel() for rim in rims]
        points.append(patch.places.reshape(-1, 3))
        count += len(points[-1])
    return pv.PolyData(np.concatenate(points), lines=np.concatenate(lines))
