"""A load history as the kernel takes it: steps, repeated in blocks, watched at checkpoints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray

# Stands for the logarithm of 0, and stays finite under any arithmetic that follows.
NEVER = -1e7

# Columns of a property table. The kernel interpolates all of them linearly in temperature:
#   p    = m·ln(σ/σ0) + LOG_CRACK_DENSITY
#   ln d = N·ln σ - (N-2)·ln σ0 - ln B + DAMAGE_SHIFT + LOG_G + ln Δt
# and the cyclic damage is the same with σmax for σ, and WALKER_RATIO·(1-R)^Q/period for g.
# A step that holds its own cycles has WALKER_RATIO·exp(LOG_CYCLES) in place of g·Δt for them.
# The exponential law has ln d = 2·ln σ + DAMAGE_SHIFT + ln Δt, and CRITICAL_Z = β·K_Ic.
# THRESHOLD is a share of K_Ic.
(
    TEMPERATURE,
    MODULUS,
    SCALE,
    EXPONENT,
    GROWTH_B,
    LOG_CRACK_DENSITY,
    DAMAGE_SHIFT,
    LOG_G,
    WALKER_Q,
    WALKER_RATIO,
    CRITICAL_Z,
    THRESHOLD,
    LOG_CYCLES,
) = range(TABLE_COLUMNS := 13)

# `Step.end` of a stress that is held, and of one that only stands for growth over its duration.
HELD, UNTESTED = 1.0, -1.0

# A block's law of crack growth. The exponential one may have a threshold too.
POWER, POWER_WITH_THRESHOLD, EXPONENTIAL = range(3)

# How a block counts cyclic damage.
NO_WALKER, WALKER_FROM_ZERO, WALKER_SIGNED = range(3)
AUTO_BLOCKS, EXACT_BLOCKS = 0, -1


@dataclass(frozen=True, eq=False)
class PropertyTable:
    """`rows` is (rows, TABLE_COLUMNS). The material's own temperatures are every
    `subdivision`-th row, and the rows between are evenly spaced.

    `log_size` is the logarithm of the model's unit size in the material's unit.
    """

    rows: FloatArray
    subdivision: int = 1
    log_size: float = 0.0


@dataclass(frozen=True)
class Step:
    """A frame's stress times `factor`, held for `duration`; both in the material's units.

    First passage tests the flaws against it, unless `end` is UNTESTED. With `end` from 0 to 1, the
    stress falls linearly to that share; this needs the power law, and a step before it.
    """

    frame: int
    factor: float
    duration: float
    table: PropertyTable
    end: float = HELD


@dataclass(frozen=True)
class LoadBlock:
    """Steps that are run `cycles` times over. A fraction of a cycle counts as one block."""

    steps: Sequence[Step]
    cycles: float = 1.0
    walker: int = NO_WALKER
    # The time of one Walker cycle, where the steps span more or less than that.
    period: float | None = None
    law: int = POWER


@dataclass(frozen=True)
class Checkpoint:
    """A moment of service: after `cycles` of a block, or after `steps` of its first cycle."""

    block: int
    cycles: float = 1.0
    steps: int | None = None


class History(NamedTuple):
    """Load blocks and checkpoints in flat arrays. The proof blocks come first."""

    frame: IntArray
    factor: FloatArray
    log_duration: FloatArray
    end: FloatArray
    log_size: FloatArray
    table: IntArray  # (steps, 3): first row, the material's intervals, rows in an interval
    tables: FloatArray
    merged_into: IntArray  # (steps,): the step itself, or the later one that takes over its damage
    varies: BoolArray  # (TABLE_COLUMNS,): whether a column changes with temperature anywhere
    first_step: IntArray  # (blocks + 1,)
    cycles: FloatArray
    law: IntArray
    walker: IntArray
    log_period: FloatArray
    first_checkpoint: IntArray  # (blocks + 1,)
    checkpoint_stop: IntArray  # the step after the last one that has been applied
    checkpoint_cycles: FloatArray
    proof_blocks: int
    blocks: int
    first_passage: bool
    has_walker: bool
    needs_temperature: bool


def pack(
    service: Sequence[LoadBlock],
    proof: Sequence[LoadBlock] = (),
    checkpoints: Sequence[Checkpoint] | None = None,
    *,
    blocks: Literal["auto", "exact"] | int = "auto",
    first_passage: bool = False,
) -> History:
    """Flatten a history. Checkpoints must be in time order; the default is the end of service."""
    if checkpoints is None:
        checkpoints = [Checkpoint(len(service) - 1, service[-1].cycles)]
    load_blocks = [*proof, *service]
    steps = [step for block in load_blocks for step in block.steps]
    first_step = np.cumsum([0, *(len(block.steps) for block in load_blocks)])

    tables = list(dict.fromkeys(step.table for step in steps))
    first_rows = np.cumsum([0, *(len(table.rows) for table in tables)])
    layout = {
        table: (first, (len(table.rows) - 1) // table.subdivision, table.subdivision)
        for table, first in zip(tables, first_rows, strict=False)
    }
    watched = np.array([len(proof) + checkpoint.block for checkpoint in checkpoints])
    stops = [
        first_step[block] + (checkpoint.steps or len(load_blocks[block].steps))
        for block, checkpoint in zip(watched, checkpoints, strict=True)
    ]
    periods = [
        block.period or sum(step.duration for step in block.steps) or 1.0 for block in load_blocks
    ]
    # Where steps share one e and no checkpoint parts them, their damage simply adds up.
    merged_into = np.arange(len(steps), dtype=np.int64)
    parted = {
        block for block, stop in zip(watched, stops, strict=True) if stop < first_step[block + 1]
    }
    for index, block in enumerate(load_blocks):
        if not (first_passage or index in parted) and _has_one_exponent(block):
            merged_into[first_step[index] : first_step[index + 1]] = first_step[index + 1] - 1
    rows = np.concatenate([table.rows for table in tables])
    return History(
        frame=np.array([step.frame for step in steps], dtype=np.int64),
        factor=np.array([step.factor for step in steps], dtype=float),
        log_duration=safe_log(np.array([step.duration for step in steps], dtype=float)),
        end=np.array([step.end for step in steps], dtype=float),
        log_size=np.array([step.table.log_size for step in steps], dtype=float),
        table=np.array([layout[step.table] for step in steps], dtype=np.int64),
        tables=rows,
        merged_into=merged_into,
        varies=(rows != np.repeat(rows[first_rows[:-1]], np.diff(first_rows), axis=0)).any(axis=0),
        first_step=first_step.astype(np.int64),
        cycles=np.array([block.cycles for block in load_blocks], dtype=float),
        law=np.array([block.law for block in load_blocks], dtype=np.int64),
        walker=np.array([block.walker for block in load_blocks], dtype=np.int64),
        log_period=np.log(periods),
        first_checkpoint=np.searchsorted(watched, np.arange(len(load_blocks) + 1)).astype(np.int64),
        checkpoint_stop=np.array(stops, dtype=np.int64),
        checkpoint_cycles=np.array([checkpoint.cycles for checkpoint in checkpoints], dtype=float),
        proof_blocks=len(proof),
        blocks=blocks if isinstance(blocks, int) else _BLOCK_CODES[blocks],
        first_passage=first_passage,
        has_walker=any(block.walker != NO_WALKER for block in load_blocks),
        needs_temperature=any(len(table.rows) > 1 for table in tables),
    )


def _has_one_exponent(block: LoadBlock) -> bool:
    """Whether m and N are constant, or the same for all steps because they are of one frame."""
    tables = dict.fromkeys(step.table for step in block.steps)
    knots = [table.rows[:: table.subdivision, [TEMPERATURE, MODULUS, EXPONENT]] for table in tables]
    rows = np.concatenate(knots)[:, 1:]
    one_frame = len({step.frame for step in block.steps}) == 1
    alike = one_frame and all(np.array_equal(own, knots[0]) for own in knots)
    return block.law == POWER and (alike or bool((rows == rows[0]).all()))


_BLOCK_CODES = {"auto": AUTO_BLOCKS, "exact": EXACT_BLOCKS}


def safe_log(values: FloatArray) -> FloatArray:
    """The logarithm, with `NEVER` for 0."""
    return np.log(values, out=np.full(np.shape(values), NEVER), where=values > 0)
