"""Training pictures as bytes on the device."""

from collections.abc import Callable
from itertools import accumulate

import torch
from torch import Tensor

from gictorch.training.device.stock import Stock
from gictorch.training.loading import Loader
from gictorch.training.options import DataOptions

_SHARE_OF_FREE_MEMORY = 1 / 3


def room_on(device: torch.device, options: DataOptions) -> int:
    """The bytes that pictures may take."""
    if options.device_megabytes:
        return options.device_megabytes << 20
    if device.type == "cpu":
        return options.cache_megabytes << 20
    return int(torch.get_device_module(device).mem_get_info(device)[0] * _SHARE_OF_FREE_MEMORY)


class Pool:
    """Its tensors never move, so a recorded step sees whatever pictures they hold by then."""

    def __init__(
        self, stock: Stock, loader: Loader[int, Tensor], device: torch.device, first_step: int = 0
    ) -> None:
        self.stock, self._starts = stock, [0, *accumulate(stock.areas)]
        self.pixels = torch.empty(self._starts[-1], 3, dtype=torch.uint8, device=device)
        # Each slot's first pixel, and the height and the width of its picture.
        self.slots = torch.tensor([(start, 1, 1) for start in self._starts[:-1]]).to(device)
        self.odds_so_far = torch.tensor(stock.odds, dtype=torch.float64).cumsum(0)[:-1].to(device)
        items = stock.items_from(first_step)
        self._coming, self._last = zip(items, loader.map(items)), -1

    def _take(self) -> None:
        self._last, picture = next(self._coming)
        slot, (height, width, _) = self.stock.slot(self._last), picture.shape
        own = self.pixels.narrow(0, self._starts[slot], height * width)
        own.copy_(picture.view(-1, 3), non_blocking=True)
        self.slots[slot, 1].fill_(height)
        self.slots[slot, 2].fill_(width)

    def fill(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        for done in range(len(self.slots)):
            self._take()
            progress(done + 1, len(self.slots))

    def refresh(self, step: int) -> None:
        """Queue the copies of the pictures that are new for this step. Nothing waits for them."""
        while self._last + 1 < self.stock.arrived(step):
            self._take()

    def describe(self) -> str:
        stock, size = self.stock, f"{self.pixels.numel() / 2**20:,.0f} MB"
        if not stock.streams:
            return f"all {stock.held} training pictures are on {self.pixels.device}, in {size}"
        return (
            f"the {len(stock.batches.pictures.paths)} training pictures stream through "
            f"{stock.held} slots on {self.pixels.device}, in {size}"
        )
