"""Filling the kernels' lanes and the cores with analyses, whatever their models, records and scales."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._lanes import LANES
from quakeworth.core._values import Floats
from quakeworth.motion._record import Record
from quakeworth.response import _batches as batches
from quakeworth.response import _kernels as kernels

# Steps of one spring in all lanes. It is a millisecond or two, against tens of microseconds to hand a job out.
_STEPS_IN_A_JOB = 100_000


class Motions:
    """Records end to end, with a zero before and after each, and `free_vibration` seconds of stillness to follow."""

    def __init__(self, records: Sequence[Record], free_vibration: float) -> None:
        batches.require_free_vibration(free_vibration)
        zero, sizes = np.zeros(1), np.array([record.npts + 1 for record in records])
        self.samples = np.concatenate([zero, *(part for record in records for part in (record.acceleration, zero))])
        self.dt = np.array([record.dt for record in records])
        self.last = np.cumsum(sizes)
        self.first = self.last - sizes
        self.intervals = sizes + np.rint(free_vibration / self.dt).astype(np.int64)


class Packing:
    """Runs, each of a model under a record, in the order that the kernels take them.

    `models`, `records` (indexes) and `substeps` broadcast to the runs' shape. The longest go first, so that few
    lanes idle at the end. That also puts like motions together, which are then laid out only once.
    """

    def __init__(self, motions: Motions, models: ArrayLike, records: ArrayLike, substeps: ArrayLike) -> None:
        model, record, cuts = (each.ravel() for each in np.broadcast_arrays(models, records, substeps))
        self._order = np.lexsort((record, -motions.intervals[record] * cuts))
        model, record, cuts = model[self._order], record[self._order], cuts[self._order]
        self._samples, self._steps = motions.samples, motions.dt[record] / cuts
        self._runs = np.empty((model.size, kernels.PER_RUN), np.int64)
        self._runs[:, kernels.MODEL], self._runs[:, kernels.SUBSTEPS] = model, cuts
        self._runs[:, kernels.FIRST_SAMPLE] = motions.first[record]
        self._runs[:, kernels.LAST_SAMPLE] = motions.last[record]
        self._runs[:, kernels.STEPS] = motions.intervals[record] * cuts

    def run(
        self,
        kernel: Callable[..., None],
        scales: Floats,
        arguments: tuple[object, ...],
        workers: int | None,
        springs: int = 1,
    ) -> None:
        """Call a kernel on every analysis of `scales` (*runs, scales). Its `arguments` follow the analyses' range."""
        count = scales.shape[-1]
        ordered = scales.reshape(-1, count)[self._order]
        blocks = np.arange(0, ordered.size, LANES)
        work = self._runs[blocks // count, kernels.STEPS] * springs
        job = (np.cumsum(work) - work) // _STEPS_IN_A_JOB
        edges = [0, *blocks[1:][job[1:] != job[:-1]].tolist(), ordered.size]

        def work_on(at: int) -> None:
            kernel(self._samples, self._runs, self._steps, ordered, edges[at], edges[at + 1], *arguments)

        batches.run_all(work_on, range(len(edges) - 1), workers)

    def unpacked(self, out: Floats, shape: tuple[int, ...]) -> Floats:
        """A kernel's rows, one for each analysis, in the order and the `shape` of the scales."""
        found = np.empty((self._order.size, shape[-1], *out.shape[1:]))
        found[self._order] = out.reshape(found.shape)
        return found.reshape(*shape, *out.shape[1:])
