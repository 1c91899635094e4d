"""The names of the regional phases."""

from eikonal3d.errors import InputError, did_you_mean

PHASES = ("P", "S", "Pn", "Sn", "Pg", "Lg", "Sg", "PmP", "SmS")


def phase_named(name: str) -> str:
    """The standard spelling of a phase's name, which may be given in any case."""
    for phase in PHASES:
        if phase.casefold() == name.strip().casefold():
            return phase
    raise InputError(f'phase "{name}" is not one of {", ".join(PHASES)}.{did_you_mean(name, PHASES)}')


def wave_of(phase: str) -> str:
    """Whether a phase travels as "P" or as "S"."""
    return "P" if phase.startswith("P") else "S"
