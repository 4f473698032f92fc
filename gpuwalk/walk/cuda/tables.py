"""What a swarm shares, as its kernel takes it."""

from typing import Any

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.system.structs import DeviceStruct
from gpuwalk.walk.cuda.variant import KernelVariant
from gpuwalk.walk.state import Tables

# To stay small, the kernel's `Tables` lacks what a variant fixes, and ends with two short fields.
_MOVED_OR_COMPILED_IN = "private", "width", "words", "planes", "ahead", "rows"


def device_tables(cupy: Any, tables: Tables, variant: KernelVariant) -> DeviceStruct:
    """The neighbours are left for a kernel to fill."""
    if variant.planes:
        tables = tables._replace(masks=_masks_for_teams(tables, variant))
    neighbours = cupy.empty(len(tables.occurrences) * variant.stride, np.uint16)
    fields = {k: v for k, v in tables._asdict().items() if k not in _MOVED_OR_COMPILED_IN}
    width = tables.width if tables.width < 1 << 16 else 0  # With 0, the kernel reads `starts`.
    fields.update(private=np.uint16(tables.private), width=np.uint16(width))
    if variant.layout == "slack":
        fields.update(tables.rows._asdict())
    return DeviceStruct(cupy, fields, neighbours=neighbours)


def _masks_for_teams(tables: Tables, variant: KernelVariant) -> Array:
    """Put the words of each mask in the order that kernels/planes.cuh reads them in."""
    team, words = variant.team, variant.words
    runs = np.arange(team * words).reshape(team, words)
    quads, odd = runs[:, : words // 4 * 4], runs[:, words // 4 * 4 :]
    order = np.concatenate([quads.reshape(team, -1, 4).swapaxes(0, 1).ravel(), odd.T.ravel()])
    masks = tables.masks.view(np.uint32).reshape(-1, 2 * int(tables.words))
    padded = np.pad(masks, ((0, 0), (0, max(team * words - masks.shape[1], 0))))
    return padded.take(order, axis=1).ravel()
