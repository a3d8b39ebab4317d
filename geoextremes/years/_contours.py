"""Convex contours from a weighted cloud of points (Huseby, Vanem and Natvig, 2013)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from geoextremes._numerics.types import Floats

_BINS = 1500


def compass(count: int) -> Floats:
    """Return evenly spaced unit vectors, anticlockwise from the first axis."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[np.cos(angles), np.sin(angles)].round(15)


#: The normals of the tangents, among which are both ways along each axis.
NORMALS = compass(120)


@dataclass(frozen=True)
class HalfPlanes:
    """For each normal: ``rates[k, b]``, the yearly rate of passing ``offsets[k, b]`` along it.

    ``rarity`` holds each point's least rate over all the half-planes that hold it.
    """

    offsets: Floats
    rates: Floats
    rarity: Floats

    @classmethod
    def of(
        cls, points: Floats, chances: Floats, rate: Callable[[int, Floats], Floats]
    ) -> "HalfPlanes":
        """Project a cloud, centred and scaled. ``rate(k, chances)`` turns rows into storms."""
        offsets, rates = np.empty((2, len(NORMALS), _BINS))
        rarity = np.full(len(points), np.inf)
        for k, normal in enumerate(NORMALS):
            # Bins widen outwards, so that a heavy tail does not squeeze the rest into a few.
            spread = np.arcsinh(points @ normal)
            low = spread.min()
            width = np.ptp(spread) / (_BINS - 2)
            bins = ((spread - low) / width).astype(int)
            offsets[k] = np.sinh(low + width * np.arange(_BINS))
            rates[k] = rate(k, np.bincount(bins, chances, _BINS)[::-1].cumsum()[::-1])
            np.minimum(rarity, rates[k, bins], out=rarity)
        return cls(offsets, np.minimum.accumulate(rates, axis=1), rarity)

    def tangents(self, rate: float) -> Floats:
        """Return the offset along each normal that is passed at a given yearly rate."""
        depths = -np.log(np.maximum(self.rates, 1e-300))
        return np.array(
            [np.interp(-np.log(rate), *pair) for pair in zip(depths, self.offsets, strict=True)]
        )


def envelope(tangents: Floats, count: int) -> Floats:
    """Return points around what lies inside every tangent, which reaches those on the axes.

    Tangents need not all touch it: one that is cut off by its neighbours would make a loop.
    """
    axes = np.arange(4) * len(NORMALS) // 4
    points = _around(NORMALS, tangents, 4 * count)
    hull = ConvexHull(np.r_[points, _reaching(points, NORMALS[axes], tangents[axes])]).equations
    return _reaching(_around(hull[:, :2], -hull[:, 2], count), NORMALS[axes], tangents[axes])


def _around(normals: Floats, offsets: Floats, count: int) -> Floats:
    """Return where evenly spaced rays from the origin first meet some lines."""
    rays = compass(count)
    return rays / np.max(rays @ normals.T / offsets, axis=1, keepdims=True)


def _reaching(points: Floats, normals: Floats, offsets: Floats) -> Floats:
    """Move the outermost point along each normal on to its line."""
    points = points.copy()
    for normal, offset in zip(normals, offsets, strict=True):
        outermost = np.argmax(points @ normal)
        points[outermost] += (offset - points[outermost] @ normal) * normal
    return points
