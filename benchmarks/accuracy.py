"""The station-centred solver against every exact model, and its reciprocity in `asia`.

python -m benchmarks.accuracy
"""

import numpy as np

import eikonal3d as e3
from benchmarks.exact_models import CASES
from eikonal3d.earth.stations import bundled_stations

ACCURACIES = ("fast", "default", "fine")
TAUP_SOURCES, OTHER_SOURCES = 600, 50_000


def print_errors() -> None:
    print("| Model | Phase | " + " | ".join(f"`{name}`: rms / worst (s)" for name in ACCURACIES) + " |")
    print("|---|---|" + "---|" * len(ACCURACIES))
    for name, make in CASES.items():
        case = make()
        sources = case.random_sources(TAUP_SOURCES if name in ("iasp91", "ak135") else OTHER_SOURCES)
        for phase in "PS":
            truth, cells = case.true_time(phase, *sources), []
            for accuracy in ACCURACIES:
                table = e3.travel_time_table(
                    case.model, case.station, phase, earth=case.earth, accuracy=accuracy
                )
                errors = table.time(*sources) - truth
                cells.append(f"{np.sqrt(np.mean(errors**2)):.3f} / {np.abs(errors).max():.3f}")
            print(f"| {name} | {phase} | {' | '.join(cells)} |", flush=True)


def print_reciprocity(phase: str) -> None:
    model, stations = e3.load_model("asia"), list(bundled_stations().values())
    places = np.array([(each.latitude, each.longitude, -each.elevation_km) for each in stations]).T
    times = np.array([e3.travel_time_table(model, each, phase).time(*places) for each in stations])
    differences = (times - times.T)[np.triu_indices(len(stations), 1)]
    differences = differences[np.isfinite(differences)]
    rms, worst = np.sqrt(np.mean(differences**2)), np.abs(differences).max()
    print(
        f"Reciprocity of {phase} in asia, {differences.size} station pairs: {rms:.3f} s rms, {worst:.3f} s at worst"
    )


if __name__ == "__main__":
    print_errors()
    print()
    print_reciprocity("P")
    print_reciprocity("S")
