from .._checks import Floats

def power_law(
    length: int,
    alpha: int,
    level: float,
    *,
    spectral: bool,
    tau0: float,
    frequency: bool,
    seed: int,
) -> Floats: ...
