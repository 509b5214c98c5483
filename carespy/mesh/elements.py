"""The two kinds of `Domain`: elements of a mesh, and rows of an element table."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.errors import CarespyError
from carespy.mesh.domain import Subelements
from carespy.mesh.field import Field
from carespy.mesh.measure import dot, gather, jacobians, revolution, stretch, unit
from carespy.mesh.model import is_two_faced
from carespy.mesh.quadrature import Rule, even_rule, gauss_rule, node_rule
from carespy.mesh.shapes import SHAPES, Shape


@dataclass(frozen=True, eq=False)
class Values:
    """A field on n elements.

    `rows` is (n, layers * k), with two layers for the top and bottom of a shell. The k values of
    a layer are at the "nodes", at the "corners", at unknown "points", or to be taken as a "mean".
    """

    field: Field
    rows: IntArray
    basis: Literal["nodes", "corners", "points", "mean"]
    layers: int = 1

    @classmethod
    def of(cls, field: Field, index: int, shape: Shape, cells: IntArray | slice) -> "Values":
        """The field on some rows of block `index`, where it must have values."""
        rows = field.rows[index]
        assert rows is not None
        layers = 2 if is_two_faced(field, index) else 1
        count = rows.shape[1] // layers
        if field.location in ("cell", "integration_point"):
            return cls(field, rows[cells], "mean" if count == 1 else "points", layers)
        if count not in (shape.node_count, shape.corner_count):
            raise CarespyError(
                f"'{field.name}' has {count} values in each {shape.name} element, "
                "which fits neither its nodes nor its corners"
            )
        return cls(field, rows[cells], "nodes" if count == shape.node_count else "corners", layers)

    @property
    def count(self) -> int:
        return self.rows.shape[1] // self.layers

    def layer(self, layer: int) -> "Values":
        """The top (0) or the bottom (1) alone."""
        start = self.count * min(layer, self.layers - 1)
        return replace(self, rows=self.rows[:, start : start + self.count], layers=1)

    def on_faces(self, shape: Shape, local: IntArray) -> "Values":
        """On one face of each cell, given by its (n, nodes) places in the cell."""
        if self.basis in ("points", "mean"):
            return self
        local = local if self.basis == "nodes" else local[:, : shape.corner_count]
        columns = np.hstack([local + layer * self.count for layer in range(self.layers)])
        return replace(self, rows=np.take_along_axis(self.rows, columns, axis=1))

    def weights(self, rule: Rule) -> FloatArray:
        """(q, k) within one layer."""
        if self.basis in ("points", "mean"):
            return np.full((len(rule.points), self.count), 1 / self.count)
        return rule.functions if self.basis == "nodes" else rule.corner_functions

    def through(self, weights: FloatArray, heights: FloatArray) -> FloatArray:
        """Repeat a layer's weights at each height, from 0 at the bottom to 1 at the top."""
        if self.layers == 2:
            return np.kron(np.column_stack([heights, 1 - heights]), weights)
        return weights if len(heights) == 1 else np.tile(weights, (len(heights), 1))


@dataclass(frozen=True, eq=False)
class _Elements:
    cells: IntArray
    sizes: FloatArray
    shape: Shape
    nodes: IntArray
    stress_values: Values
    temperature_values: Values | None
    is_surface: bool

    @property
    def stress(self) -> Field:
        return self.stress_values.field

    @property
    def stress_rows(self) -> IntArray:
        return self.stress_values.rows

    @property
    def temperature(self) -> Field | None:
        return self.temperature_values.field if self.temperature_values else None

    @property
    def temperature_rows(self) -> IntArray | None:
        return self.temperature_values.rows if self.temperature_values else None

    @property
    def outline(self) -> tuple[str, IntArray]:
        return self.shape.name, self.nodes


@dataclass(frozen=True, eq=False)
class TableDomain(_Elements):
    """Elements known by their size alone. Each stress of an element has an equal share of it."""

    @property
    def dimensions(self) -> int:
        return 0

    def split(self, elements: IntArray, order: tuple[int, ...]) -> Subelements:
        count = self.stress_rows.shape[1]
        size = np.repeat(self.sizes[elements, None] / count, count, axis=1)
        temperature_weights = None
        if (rows := self.temperature_rows) is not None:
            temperature_weights = np.full((count, rows.shape[1]), 1 / rows.shape[1])
        tangents = np.tile(np.eye(2, 3), (*size.shape, 1, 1)) if self.is_surface else None
        return Subelements(size, np.eye(count), temperature_weights, tangents)

    def probe(self, elements: IntArray) -> Subelements:
        points = self.split(elements, ())
        return replace(points, size=np.zeros_like(points.size))


@dataclass(frozen=True, eq=False)
class MeshDomain(_Elements):
    """Cells, or faces or edges of cells, each mapped by its own shape functions.

    With `radial`, the elements are revolved. `across` is (n, 3): for edges, the direction in the
    surface that leaves the 2D cell's plane. A shell's thickness is the last natural direction.
    """

    points: FloatArray
    radial: int | None = None
    across: FloatArray | None = None

    @property
    def dimensions(self) -> int:
        return (0 if self._own_points else self.shape.dimension) + self._layered

    def split(self, elements: IntArray, order: tuple[int, ...]) -> Subelements:
        order = tuple(int(count) for count in order)
        through = gauss_rule(SHAPES["line2"], order[-1:] if self._layered else (1,))
        if self._own_points:
            rule, count = even_rule(self.shape, 1), self.stress_values.count
            shares = np.full((len(elements), count), 1 / count)
        else:
            rule = gauss_rule(self.shape, order[:-1] if self._layered else order)
            shares = self.shares(elements, rule)
        size = shares * self.sizes[elements, None]
        if self._layered:
            size = np.kron(through.weights, size)
        return self._subelements(elements, size, rule, rule, through.points[:, 0])

    def probe(self, elements: IntArray) -> Subelements:
        heights = np.array([1.0, 0.0] if self._layered else [0.5])
        if self._own_points:
            rule = inset = even_rule(self.shape, 1)
        else:
            # A collapsed or quarter-point face has no tangents at the node itself.
            rule, inset = node_rule(self.shape), node_rule(self.shape, 1e-4)
        count = self.stress_values.count if self._own_points else self.shape.node_count
        size = np.zeros((len(elements), count * len(heights)))
        return self._subelements(elements, size, rule, inset, heights)

    def shares(self, elements: IntArray, rule: Rule) -> FloatArray:
        """(n, q): the share of each element that each point of the rule stands for."""
        if len(rule.weights) == 1:
            return np.ones((len(elements), 1))
        nodes = gather(self.points, self.nodes[elements])
        shares = np.empty((len(elements), len(rule.weights)))
        step = max(1, 32768 // len(rule.weights))
        for start in range(0, len(elements), step):
            some = nodes[:, :, start : start + step]
            density = stretch(jacobians(rule.gradients, some)) * revolution(rule, some, self.radial)
            shares[start : start + step] = density.T * rule.weights
        shares /= shares.sum(axis=1, keepdims=True)
        return shares

    @property
    def _own_points(self) -> bool:
        return self.stress_values.basis == "points"

    @property
    def _layered(self) -> bool:
        return any(v and v.layers == 2 for v in (self.stress_values, self.temperature_values))

    def _subelements(
        self,
        elements: IntArray,
        size: FloatArray,
        rule: Rule,
        tangent_rule: Rule,
        heights: FloatArray,
    ) -> Subelements:
        stress, temperature = self.stress_values, self.temperature_values
        weights = np.eye(stress.count) if self._own_points else stress.weights(rule)
        temperature_weights = tangents = None
        if temperature:
            if self._own_points:
                mean = even_rule(self.shape, 3)
                in_layer = np.average(temperature.weights(mean), axis=0, weights=mean.weights)
                temperature_weights = temperature.through(
                    np.tile(in_layer, (len(weights), 1)), heights
                )
            else:
                temperature_weights = temperature.through(temperature.weights(rule), heights)
        if self.is_surface:
            tangents = self._tangents(elements, tangent_rule)
            tangents = np.tile(tangents, (1, size.shape[1] // tangents.shape[1], 1, 1))
        return Subelements(size, stress.through(weights, heights), temperature_weights, tangents)

    def _tangents(self, elements: IntArray, rule: Rule) -> FloatArray:
        along = jacobians(rule.gradients, gather(self.points, self.nodes[elements])).T
        first = unit(along[:, :, 0])
        second = along[:, :, 1] if self.across is None else self.across[elements, None]
        return np.stack([first, unit(second - dot(second, first)[..., None] * first)], axis=2)
