"""Reek, from its raw files to a model by zone."""

from reference import data

import strataloom as sl

WELLS = "OP_1 OP_2 OP_3 OP_4 OP_5 WI_1 WI_2 WI_3".split()
VARIOGRAM = sl.Spherical((1500, 700, 12), azimuth=20)


def modelled(n, seed):
    folder = data("fields/reek")
    grid = sl.read_geometry(folder / "deck/model/REEK_DISGAS.DATA")
    grid = grid.replace(zones=[1] * 5 + [2] * 5 + [3] * 4)
    logs = [sl.read_table(folder / f"wells/{name}.w.gz") for name in WELLS]
    averages = {"Facies": "most_frequent", "Poro": "arithmetic", "Perm": "geometric"}
    wells = sl.block_logs(grid, logs, averages).dropna()
    wells["Facies"] = wells["Facies"].clip(0, 1)

    def by_zone(prior):
        return sl.ByZone(grid.zones, {zone: prior for zone in (1, 2, 3)})

    def rock(column):
        own = {
            code: sl.SGS(grid, VARIOGRAM, rows, column) for code, rows in wells.groupby("Facies")
        }
        return sl.ByFacies(facies, {code: by_zone(prior) for code, prior in own.items()})

    facies = by_zone(sl.SIS(grid, VARIOGRAM, wells, "Facies")).simulate(n, seed, progress=False)
    poro = rock("Poro").simulate(seed=seed + 1, progress=False)
    perm = rock("Perm").simulate(seed=seed + 2, secondary=poro, progress=False)
    return grid, logs, wells, facies, poro, perm
