"""One step of refinement, from the pool's bytes to the new weights."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.devices import full_precision
from gictorch.codecs.graphs import Groups, Replayed
from gictorch.errors import warn
from gictorch.quantizers.codebook import anneal
from gictorch.training.device.crops import Crops
from gictorch.training.device.pool import Pool
from gictorch.training.distortions import Distortion, open_loss
from gictorch.training.objective import TERMS, scaled_loss
from gictorch.training.options import RefineOptions
from gictorch.training.schedule import LONGEST_GRADIENT, learning_rate, step_seed
from gictorch.training.soap import Soap


def _tensors_in(value: Any) -> Iterator[Tensor]:
    if isinstance(value, Tensor):
        yield value
    else:
        for item in value:
            yield from _tensors_in(item)


class DeviceStep:
    """The host gives a step only its seed, learning rate and progress, as kernels' arguments.

    `optimizer` must be capturable. With several processes the step is two graphs, and the
    gradients are averaged between them.
    """

    def __init__(
        self,
        model: CodecModel,
        options: RefineOptions,
        optimizer: torch.optim.Optimizer,
        pool: Pool,
        seed: int = 0,
        rank: int = 0,
        world: int = 1,
        distortion: Distortion | None = None,
    ) -> None:
        self.distortion = distortion or open_loss(options.loss)
        self.model, self.options, self.optimizer, self.pool = model, options, optimizer, pool
        self.seed, self.rank, self.world = seed, rank, world
        self.crops, self.device = Crops(pool, model), pool.pixels.device
        groups = optimizer.param_groups
        self.weights = [weight for group in groups for weight in group["params"]]
        self.paces = torch.tensor([group["pace"] for group in groups]).to(self.device)
        self.rates, self.progress = torch.zeros_like(self.paces), self.paces.new_zeros(())
        for group, rate in zip(groups, self.rates):
            group["lr"] = rate
        sizes = [weight.numel() for weight in self.weights]
        self.shared = self.paces.new_zeros(sum(sizes) + len(TERMS))  # between the processes
        self.gradient, self.terms = self.shared.split([sum(sizes), len(TERMS)])
        for weight, own in zip(self.weights, self.gradient.split(sizes)):
            weight.grad = own.view_as(weight)
        replayed = partial(Replayed, device=self.device, notify=warn, wanted=options.graph)
        if world == 1:
            self.parts = [replayed(self._whole, self._changed)]
        else:
            found = [[self.gradient], [self.terms]]
            self.parts = [
                replayed(self._find_gradient, lambda: found),
                replayed(self._descend, self._changed),
            ]

    @property
    def is_replaying(self) -> bool:
        return all(part.is_replaying for part in self.parts)

    def _changed(self) -> Groups:
        kinds = defaultdict[str, list[Tensor]](list)
        for state in self.optimizer.state.values():
            for name, value in state.items():
                kinds[name] += _tensors_in(value)
        return [self.weights, [self.gradient], [self.terms], *filter(None, kinds.values())]

    def _find_gradient(self) -> None:
        anneal(self.model, self.progress, *self.options.hardness)
        pixels, colours, codes, scales = self.crops()
        coded = self.model.code_at(pixels, codes, {"colours": colours})
        terms = scaled_loss(coded, pixels, scales, self.distortion)
        loss = terms["loss"] + self.model.auxiliary_loss()
        gradients = torch.autograd.grad(loss, self.weights, materialize_grads=True)
        found = [part.detach().flatten() for part in (*gradients, *map(terms.__getitem__, TERMS))]
        self.shared.copy_(torch.cat(found))

    def _descend(self) -> None:
        self.gradient.mul_((LONGEST_GRADIENT / (self.gradient.norm() + 1e-6)).clamp(max=1))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*capturable=True")  # said of the plain steps
            self.optimizer.step()

    def _whole(self) -> None:
        self._find_gradient()
        self._descend()

    def advance(self, step: int) -> Tensor:
        """Queue this step, counted from 0, and give its TERMS. Only SOAP's rotation waits."""
        self.pool.refresh(step)
        torch.mul(self.paces, learning_rate(self.options, step), out=self.rates)
        self.progress.fill_(step / self.options.steps)
        seed = step_seed(self.seed, step, self.rank)
        with full_precision(self.device):
            self.parts[0](seed)
            if self.world > 1:
                torch.distributed.all_reduce(self.shared.div_(self.world))
                self.parts[1](seed)
        if isinstance(self.optimizer, Soap):
            self.optimizer.rotate_after(step + 1)
        return self.terms.clone()
