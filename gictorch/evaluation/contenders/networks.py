"""CompressAI's architectures, and users' own models in its style."""

import hashlib
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gictorch.errors import ImageError, OptionError
from gictorch.evaluation.contenders.base import DEFAULT_QUALITIES, Contender, Shape
from gictorch.interop import baselines
from gictorch.io.imports import blaming, describe_fault, import_function, source_digest
from gictorch.io.picture import Picture


class Learned(Contender):
    """A CompressAI architecture, with one trained network for each setting."""

    uses_device = True

    def __init__(self, name: str, networks: dict[float, Any], device: str = "cpu") -> None:
        from gictorch.io.packing import weights_snapshot

        self.name, self.networks, self.settings = name, networks, list(networks)
        self.device, self._macs = device, dict[float, float | None]()
        snapshots = [weights_snapshot(network) for network in networks.values()]
        self.model_bytes = max(map(len, snapshots))
        ids = [hashlib.sha256(weights).hexdigest()[:12] for weights in snapshots]
        self.about = {"codec": name, "model_id": ", ".join(ids), "device": device}

    def _network(self, setting: float) -> Any:
        return self.networks[min(self.networks, key=lambda known: abs(known - setting))]

    def encode(self, picture: Picture, setting: float) -> bytes:
        return baselines.compress(self._network(setting), picture.rgb())

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return Picture(baselines.decompress(self._network(setting), data, shape))

    def _count_macs(self, data: bytes, shape: Shape, setting: float) -> float | None:
        return baselines.decoder_macs_per_pixel(self._network(setting))

    def macs_per_pixel(self, data: bytes, shape: Shape, setting: float) -> float | None:
        if setting not in self._macs:
            self._macs[setting] = self._count_macs(data, shape, setting)
        return self._macs[setting]


def open_baseline(
    name: str, paths: Sequence[Path], qualities: Sequence[float], device: str
) -> Learned:
    if not paths:
        return Learned(name, baselines.from_zoo(name, qualities, device), device)
    networks = (baselines.from_file(name, path, device) for path in paths)
    return Learned(name, dict(enumerate(networks, 1)), device)


class UsersModel(Learned):
    """`name` is a function from a whole quality to a model. Any `paths` take them in turn."""

    def __init__(
        self, name: str, paths: Sequence[Path], qualities: Sequence[float], device: str
    ) -> None:
        from gictorch.interop import users_models

        make, qualities = import_function(name), qualities or DEFAULT_QUALITIES
        if any(quality % 1 for quality in qualities):
            raise OptionError(f"{name} takes whole qualities, and --quality has others")
        if len(paths) > len(qualities):
            raise OptionError(f"{name} has more checkpoints than qualities: give --quality")
        networks = dict[float, Any]()
        for quality, path in zip_longest(map(int, qualities[: len(paths) or None]), paths):
            with blaming(call := f"{name}({quality})"):
                networks[quality] = users_models.prepared(make(quality), call, path, device)
        super().__init__(name, networks, device)
        self.about["source"], self._coder = source_digest(name), users_models

    def _run(self, work: Any, setting: float, *given: Any) -> Any:
        try:
            return work(self._network(setting), *given)
        except Exception as fault:
            raise ImageError(f"{self.name}: {describe_fault(fault)}") from None

    def encode(self, picture: Picture, setting: float) -> bytes:
        return self._run(self._coder.compress, setting, picture.rgb(), self.device)

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return Picture(self._run(self._coder.decompress, setting, data, shape))

    def _count_macs(self, data: bytes, shape: Shape, setting: float) -> float | None:
        return self._run(self._coder.decoder_macs_per_pixel, setting, data, shape) or None
