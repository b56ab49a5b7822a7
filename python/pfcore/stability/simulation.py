"""Seeded power-law noise."""

import os
from typing import Literal

from .. import _core
from .._checks import Floats, finite, one_of, positive, whole
from ..errors import InputError
from .noise_types import as_alpha

# Flicker noise takes about 100 bytes a sample while it is filtered.
_MOST_FLICKER_SAMPLES = 10**8
_MOST_SAMPLES = 10**10


def simulate_noise(
    samples: int,
    *,
    alpha: int | str,
    adev: float | None = None,
    h: float | None = None,
    tau0: float = 1.0,
    kind: Literal["phase", "frequency"] = "phase",
    seed: int | None = None,
) -> Floats:
    """Gaussian power-law noise, by the method of Kasdin and Walter. Add arrays to mix types.

    Args:
        samples: How many values to return.
        alpha: The exponent in Sy(f) = h f^alpha, or its name: 2 `"white PM"`, 1 `"flicker PM"`,
            0 `"white FM"`, -1 `"flicker FM"` or -2 `"random-walk FM"`.
        adev: The level, as the expected Allan deviation at `tau0`.
        h: The level, as the coefficient of the one-sided spectrum. Give this or `adev`.
        tau0: Seconds from one sample to the next.
        kind: `"phase"` in seconds, or fractional `"frequency"`.
        seed: The same seed gives the same noise, and a longer record begins as a shorter one
            does. Give each part of a mixture its own. None draws a fresh seed.
    """
    length, exponent = whole(samples, "samples", least=0), as_alpha(alpha)
    if length > (most := _MOST_FLICKER_SAMPLES if exponent % 2 else _MOST_SAMPLES):
        raise InputError(f"samples must be at most {most:,} for this noise type, not {length:,}")
    if (adev is None) == (h is None):
        raise InputError("give the noise level once: adev= (the Allan deviation at tau0) or h=")
    name, given = ("adev", adev) if h is None else ("h", h)
    if (level := finite(given, name)) < 0:
        raise InputError(f"{name} must be zero or more, not {given}")
    return _core.simulation.power_law(
        length,
        exponent,
        level,
        spectral=h is not None,
        tau0=positive(tau0, "tau0"),
        frequency=one_of(kind, "kind", ("phase", "frequency")) == "frequency",
        seed=int.from_bytes(os.urandom(8)) if seed is None else whole(seed, "seed", least=0),
    )
