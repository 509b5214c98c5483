"""What a picture of the risk shows, and from where. The report and `plot` share it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray, find_numbers
from carespy.assessment.reliability import Reliability, outcomes_of, study_of
from carespy.mesh.boundary import boundary
from carespy.mesh.mesh import CellBlock, Mesh
from carespy.mesh.shapes import SHAPES
from carespy.writers.fields import RiskMesh

COLOURS = "YlOrRd"
NO_FLAWS = "#c9cdd2"
# How far below the peak intensity the colours reach.
DECADES = 6


class Patch(NamedTuple):
    """Like faces: the (faces, nodes, 3) places of their nodes, and the cell each shows, or -1."""

    shape: str
    places: FloatArray
    cells: IntArray


@dataclass(frozen=True, eq=False)
class Scene:
    """`part` is the whole mesh. `risk` is that of each cell of `shown`."""

    part: Mesh
    shown: RiskMesh
    risk: FloatArray

    @classmethod
    def of(cls, assessment: Reliability, shown: RiskMesh) -> "Scene":
        risk = shown.total([outcome.risk for outcome in outcomes_of(assessment)])
        return cls(study_of(assessment).results[0].mesh, shown, risk)

    @cached_property
    def levels(self) -> FloatArray:
        """Each cell's log10 of the risk intensity; NaN where no such flaws live."""
        levels = np.log10(np.maximum(self.shown.intensity(self.risk), 1e-300))
        return np.where(self.shown.sizes > 0, levels, np.nan)

    @property
    def limits(self) -> tuple[float, float]:
        peak = float(np.nanmax(self.levels, initial=-300))
        return peak - DECADES, peak

    @cached_property
    def hottest(self) -> int:
        return int(np.argmax(self.risk))

    @cached_property
    def hottest_places(self) -> FloatArray:
        mesh = self.shown.mesh
        nodes = [block.nodes[block.cells == self.hottest].ravel() for block in mesh.blocks]
        return mesh.points[np.concatenate(nodes)]

    @cached_property
    def has_solids(self) -> bool:
        return any(SHAPES[block.shape].dimension == 3 for block in self.part.blocks)

    @cached_property
    def outside(self) -> list[Patch]:
        """The skin of the part, and then whatever lies on it."""
        if self.shown.mesh is self.part:
            return list(self._skin())
        bare = [patch._replace(cells=np.full_like(patch.cells, -1)) for patch in self._skin()]
        return [*bare, *(_patch(self.shown.mesh, block) for block in self.shown.mesh.blocks)]

    @cached_property
    def bounds(self) -> FloatArray:
        """The least and the largest coordinates."""
        places = [patch.places.reshape(-1, 3) for patch in self.outside if len(patch.cells)]
        ends = [[f(axis) for axis in each.T] for each in places for f in (np.min, np.max)]
        return np.array([np.min(ends, axis=0), np.max(ends, axis=0)])

    @cached_property
    def flat_axis(self) -> int | None:
        extent = np.ptp(self.bounds, axis=0)
        flat = np.flatnonzero(extent <= 1e-6 * extent.max())
        return int(flat[-1]) if len(flat) else None

    @cached_property
    def eye(self) -> FloatArray:
        """Towards the viewer: across a flat model, or else the corner that the most risk faces."""
        if self.flat_axis is not None:
            return np.diag([1.0, -1.0, 1.0])[self.flat_axis]
        corners = np.array([[x, y, z] for z in (1, -1) for y in (-1, 1) for x in (1, -1)], float)
        corners *= [0.75, 1, 0.85]
        scores = 1e-3 * (corners @ (self.hottest_places[0] - self.bounds.mean(axis=0)) > 0)
        if self.has_solids:
            risk = np.bincount(self._owners, self.risk, self.part.cell_count) / (
                self.risk.sum() or 1
            )
            for faces in boundary(self.part, 3).faces:
                cells = self.part.blocks[faces.block].cells[faces.owners]
                scores += risk[cells] @ np.maximum(faces.normals @ corners.T, 0)
        return corners[np.argmax(scores.round(4))]

    def cut(self) -> tuple[list[Patch], FloatArray]:
        """The solids behind a plane through the hottest cell, and where to see the cut from."""
        axis = int(np.argmax(np.ptp(self.bounds, axis=0)))
        level = self.hottest_places[:, axis].mean()
        side = 1.0 if level >= self.bounds[:, axis].mean() else -1.0
        behind = side * (self.part.points[:, axis] - level) <= 0
        kept, patches = np.zeros(self.part.cell_count, bool), []
        for block in self.part.blocks:
            marks = behind[block.nodes]
            kept[block.cells] = marks.any(axis=1)
            crossed = kept[block.cells] & ~marks.all(axis=1)
            if SHAPES[block.shape].dimension == 3:
                places, cells = self.part.points[block.nodes[crossed]], block.cells[crossed]
                faces = SHAPES[block.shape].faces
                patches += [Patch(face.shape, places[:, face.nodes], cells) for face in faces]
        patches += [_where(patch, kept[patch.cells]) for patch in self.outside]
        eye = self.eye * 0.6
        eye[axis] = side
        return patches, eye

    @property
    def _owners(self) -> IntArray:
        """The place in `part` of each shown cell's element."""
        if self.shown.mesh is self.part:
            return np.arange(self.part.cell_count)
        return find_numbers(self.part.element_ids, self.shown.mesh.element_ids)

    def _skin(self) -> Iterator[Patch]:
        part = self.part
        for faces in boundary(part, 3).faces if self.has_solids else ():
            cells = part.blocks[faces.block].cells[faces.owners]
            yield Patch(faces.shape.name, part.points[faces.nodes], cells)
        for block in part.blocks:
            if part.is_table or SHAPES[block.shape].dimension == 2:
                patch = _patch(part, block)
                # Boundary faces among solids would hide them.
                hides = self.has_solids and self.shown.mesh is part
                yield _where(patch, self.shown.sizes[block.cells] > 0) if hides else patch


def _patch(mesh: Mesh, block: CellBlock) -> Patch:
    return Patch(block.shape, mesh.points[block.nodes], block.cells)


def _where(patch: Patch, keep: BoolArray) -> Patch:
    return Patch(patch.shape, patch.places[keep], patch.cells[keep])


def screen_axes(eye: FloatArray) -> FloatArray:
    """Rows of unit vectors: to the right, upwards, and towards the viewer."""
    out = eye / np.linalg.norm(eye)
    right = np.cross([0, 1, 0] if abs(out[2]) > 0.99 else [0, 0, 1], out)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(out, right), out])
