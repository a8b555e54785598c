"""Steps on a device, and their traffic with the host: on a GPU or on the simulated one."""

import contextlib
import warnings
from collections import Counter
from dataclasses import replace

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from gictorch.evaluation.datasets import sample_files
from gictorch.training.data import Batches, Pictures
from gictorch.training.device.pool import Pool, room_on
from gictorch.training.device.step import DeviceStep
from gictorch.training.device.stock import Stock
from gictorch.training.loading import Loader
from gictorch.training.options import trainable_class
from gictorch.training.refine import new_optimizer, relax


def new_model(recipe, device):
    """Untrained, and with the same weights each time."""
    torch.manual_seed(0)
    model = trainable_class(recipe.codec).new_module(recipe.model).to(device).train()
    relax(model, recipe.refine)
    return model


@contextlib.contextmanager
def filled_pool(recipe, device, files=None, first_step=0):
    batches = Batches(Pictures(files or sample_files()), recipe.data, 0, 0)
    stock = Stock(batches, recipe.refine.steps, room_on(device, recipe.data))
    with Loader(stock.make, recipe.data.workers, device.type == "cuda") as loader:
        pool = Pool(stock, loader, device, first_step)
        pool.fill()
        yield pool


@contextlib.contextmanager
def new_step(recipe, device, files=None, world=1):
    model = new_model(recipe, device)
    with filled_pool(recipe, device, files) as pool:
        optimizer = new_optimizer(model, recipe.refine, capturable=True)
        yield DeviceStep(model, recipe.refine, optimizer, pool, world=world)


def weights_of(step):
    return torch.cat([weight.detach().flatten() for weight in step.weights]).cpu()


def replay_error(recipe, device, steps, files=None):
    """How far replayed steps end from plain ones, and a second plain run from the first.

    Both are shares of the distance that the weights moved.
    """
    ends = []
    for graph in (False, False, True):
        own = replace(recipe, refine=replace(recipe.refine, graph=graph))
        with new_step(own, device, files) as step:
            start = weights_of(step)
            for number in range(steps):
                step.advance(number)
            assert step.is_replaying == graph
            ends.append(weights_of(step))
    plain, again, replayed = ends
    return [float((end - plain).norm() / (plain - start).norm()) for end in (replayed, again)]


class _Uploads(TorchDispatchMode):
    def __init__(self, counts):
        super().__init__()
        self.counts = counts

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **options or {})
        given, made = (
            [t for t in tree_leaves(v) if torch.is_tensor(t)] for v in (arguments, result)
        )
        if any(tensor.is_cuda for tensor in made):
            copies = "copy" in operation.__name__
            uploads = any(tensor.is_cpu and (tensor.ndim or copies) for tensor in given)
            self.counts.update(operations=1, uploads=int(uploads))
        return result


@contextlib.contextmanager
def counting(device):
    """Gives a Counter that, afterwards, has the operations, waits and uploads within."""
    if device.type != "cuda":
        from tests.device import simulated

        with simulated.counting() as counts:
            yield counts
        return
    counts = Counter()
    with warnings.catch_warnings(record=True, action="always") as notices:
        torch.cuda.set_sync_debug_mode("warn")
        try:
            with _Uploads(counts):
                yield counts
        finally:
            torch.cuda.set_sync_debug_mode("default")
    counts["waits"] = sum("called a synchronizing" in str(notice.message) for notice in notices)
