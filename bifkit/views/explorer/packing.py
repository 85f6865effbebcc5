"""Curves as short lists of numbers, and the page's data as JSON."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import TINY

# The least span, as a share of the values; and the weight of length, so that no stretch is bare.
_LEAST_SPAN, _LENGTH_WEIGHT = 1e-6, 0.1


def as_json(content: Any) -> str:
    """ASCII with no "<" in it, so that no text of the user's can close a script element."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def rounded(values: Array, span: float | None = None) -> list[float | None]:
    """To a ten-thousandth of the span in view, by default their own. None breaks a line."""
    if span is None:
        finite = values[np.isfinite(values)]
        span = (np.ptp(finite) + _LEAST_SPAN * np.abs(finite).max()) if finite.size else 0.0
    decimals = 4 - math.floor(math.log10(span)) if span > 0 else 0
    return [round(v, decimals) if math.isfinite(v) else None for v in values.tolist()]


def to_digits(values: Array) -> list[float | None]:
    """For a logarithmic axis, on which small values need as many digits as large ones."""
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in values.tolist()]


def thinned(rows: Array, most: int) -> Array:
    """At most so many rows of a curve, kept where it bends."""
    if len(rows) <= most:
        return rows
    spans = np.ptp(rows, axis=0)
    strides = np.diff(rows, axis=0) / np.where(spans > 0, spans, 1.0)
    lengths = np.linalg.norm(strides, axis=1)
    headings = strides / np.maximum(lengths, TINY)[:, None]
    bends = np.append(np.linalg.norm(np.diff(headings, axis=0), axis=1), 0.0)
    # A chord misses an arc by its length times its angle.
    weights = np.sqrt(lengths * bends) + _LENGTH_WEIGHT * lengths
    along = np.cumsum([0.0, *weights])
    wanted = np.searchsorted(along, np.linspace(0, along[-1], most - 1))
    return rows[np.unique([*wanted.clip(max=len(rows) - 1), len(rows) - 1])]


def joined(curves: Iterable[Array]) -> list[list[float | None]]:
    """Curves in the plane as two columns, with a break after each."""
    rows = [row for curve in curves for row in (curve, np.full((1, 2), np.nan))]
    return [rounded(column) for column in np.vstack([np.empty((0, 2)), *rows]).T]
