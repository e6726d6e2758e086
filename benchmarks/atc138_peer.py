"""Run by against_atc138.py, in atc138's own environment: prints its seconds a realization for one case.

Its inputs are built beforehand. Only its engine is timed, from damage in memory to days in memory.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import time
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from atc138.engine import main_PBEE_recovery
from atc138.input_builder import build_simulated_inputs


def damage_of(case):
    table, installed = pd.read_parquet(case / "damage.parquet"), pd.read_csv(case / "installed.csv")
    states = len(pd.read_csv(case / "comp_ds_list.csv"))
    count = len(json.loads((case / "damage_consequences.json").read_text())["repair_cost_ratio_total"])
    stories = []
    for story, own in installed.groupby("story"):
        rows, columns = table[table.story == story], {}
        for name in table.columns[3:]:
            dense = np.zeros((count, states))
            dense[rows.realization, rows.state] = rows[name].fillna(0)
            columns[name] = dense.tolist()
        stories.append(columns | {"num_comps": np.bincount(own.state, own.installed, states).tolist()})
    return {"tenant_units": stories, "story": stories}, count


def seconds_a_realization(case, scratch):
    shutil.copytree(case, scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
    scratch.chmod(0o700)
    damage, count = damage_of(case)
    (scratch / "simulated_damage.json").write_text(json.dumps(damage))
    given = build_simulated_inputs(str(scratch))
    for holder, key in (
        (given["damage"], "tenant_units"),
        (given["damage"], "story"),
        (given["building_model"]["comps"], "story"),
    ):
        holder[key] = list(holder[key].values())
    names = ("systems", "subsystems", "temp_repair_class", "impeding_factors")
    systems, subsystems, classes, medians = (pd.read_csv(files("atc138") / "data" / f"{name}.csv") for name in names)
    start = time.perf_counter()
    main_PBEE_recovery(
        *(given[key] for key in ("damage", "damage_consequences", "building_model", "tenant_units")),
        *(systems, subsystems, classes, given["impedance_options"], medians),
        *(given[key] for key in ("repair_time_options", "functionality", "functionality_options")),
    )
    return (time.perf_counter() - start) / count


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        seconds = seconds_a_realization(Path(sys.argv[1]), Path(folder))
    print(seconds)
