"""What a run would make of an inventory, as far as that can be told without any shaking."""

from collections.abc import Mapping

import numpy as np

from quakeworth.core._outcome import Outcome, attempt
from quakeworth.core._warnings import reworded, warn
from quakeworth.portfolio._inventory import Inventory
from quakeworth.portfolio.buildings._classes import classify
from quakeworth.portfolio.buildings._fields import Buildings, SiteNeeds, read_buildings
from quakeworth.portfolio.buildings._terms import read_terms
from quakeworth.portfolio.columns._cells import SAMPLE_ROWS, CellReader
from quakeworth.portfolio.columns._headers import FieldColumns
from quakeworth.portfolio.columns._layout import find_sources, only_buildings
from quakeworth.portfolio.columns._row_log import RowTexts, tally
from quakeworth.portfolio.columns._unused import note_unused, watched_columns
from quakeworth.portfolio.columns._user_columns import own_columns
from quakeworth.portfolio.commands._contents import read_contents

_MOST_SHOWN = 20


def preview(inventory: Inventory) -> dict[str, object]:
    sample = own_columns(inventory.table.head(SAMPLE_ROWS))
    sources = find_sources(sample, {})
    inventory = only_buildings(inventory, sources)
    table, fields = inventory.table, {name for source in sources.values() for name in source.columns}
    cells = CellReader(table, sources, {}, sample)
    if fault := try_reading(inventory, cells, sources, SiteNeeds(place=False)).fault:
        warn(f"A run would stop: {fault}")
    return {
        "rows": len(table),
        "standard": cells.standard or None,
        "columns": {field: source.columns for field, source in sources.items()},
        "other_columns": [name for name in table.columns if name not in fields | cells.columns_read],
        "rejected": np.count_nonzero(cells.log.faults.any()),
        "reasons": dict(tally(cells.log.faults.per_row())[:_MOST_SHOWN]),
    }


def try_reading(
    inventory: Inventory, cells: CellReader, sources: Mapping[str, FieldColumns], site: SiteNeeds
) -> Outcome[Buildings]:
    """Read every field, into the log of `cells`, and warn of the commonest notes."""
    table, fields = inventory.table, {name for source in sources.values() for name in source.columns}
    cells.log.faults.mark_each(np.array(list(inventory.faults), np.int64), list(inventory.faults.values()))
    read = attempt(_read_all, cells, site)
    for message in read.notes:
        warn(message)
    if not read.fault:
        watched = watched_columns(list(table.columns), sources)
        note_unused(cells, table, {name: remark for name, remark in watched.items() if name not in fields})
    unused = [each for each in tally(cells.log.assumptions.per_row()) if each[0].startswith("Column '")]
    for text, count in [*tally(cells.log.notes.per_row())[:_MOST_SHOWN], *unused]:
        warn(reworded(text, f"{count:,} building(s): {text}"))
    return read


def _read_all(cells: CellReader, site: SiteNeeds) -> Buildings:
    buildings = read_buildings(cells, site=site)
    read_terms(cells, buildings)
    read_contents(cells, buildings)
    # The seismicity moves the design level, and so the notes, but it rejects no row.
    notes = RowTexts(buildings.ss.size) + cells.log.notes
    classify(buildings, np.zeros(buildings.ss.size, np.int64), cells.log, for_estimate=False)
    cells.log.notes = notes
    return buildings
