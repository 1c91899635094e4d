"""A fast channel that winds outward between slow walls, too thick to be worth crossing."""

import numpy as np

HEADINGS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


def spiral(legs, pitch, contrast, half_width=3):
    """The cell velocities, the two ends of the channel, and the inner corners that a ray must round."""
    steps = [HEADINGS[leg % 4] * pitch * (leg // 2 + 1) for leg in range(legs)]
    bends = np.cumsum([(0, 0), *steps], axis=0)
    bends += 2 * half_width - bends.min(axis=0)
    velocity = np.ones(bends.max(axis=0) + 2 * half_width)
    for leg in range(legs):
        low, high = bends[leg : leg + 2].min(axis=0), bends[leg : leg + 2].max(axis=0)
        velocity[tuple(map(slice, low - half_width, high + half_width))] = contrast
    corners = [bends[n] + half_width * (HEADINGS[n % 4] - HEADINGS[(n - 1) % 4]) for n in range(1, legs)]
    return velocity, bends[0], bends[-1], np.array(corners)


def taut_string_length(source, corners, receiver):
    return np.linalg.norm(np.diff([source, *corners, receiver], axis=0), axis=1).sum()
