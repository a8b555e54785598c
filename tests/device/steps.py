"""Steps and batches on a device, for the same checks on a GPU and on the simulated one."""

import torch

from gictorch.evaluation.datasets import sample_files
from gictorch.training.data import Batches, Pictures
from gictorch.training.device.pool import Pool, room_on
from gictorch.training.device.step import DeviceStep
from gictorch.training.device.stock import Stock
from gictorch.training.loading import Loader
from gictorch.training.options import load_recipe, trainable_class
from gictorch.training.refine import new_optimizer, relax


def new_step(name, settings, device, notices, files=None):
    """Of an untrained model, with the same weights each time."""
    recipe, pictures = load_recipe(name, settings), Pictures(files or sample_files())
    torch.manual_seed(0)
    model = trainable_class(name).new_module(recipe.model).to(device).train()
    relax(model, recipe.refine)
    stock = Stock(Batches(pictures, recipe.data, 0, 0), recipe.refine.steps, room_on(device, recipe.data))
    pool = Pool(stock, Loader(stock.make, 0), device)
    pool.fill()
    optimizer = new_optimizer(model, recipe.refine, capturable=True)
    return DeviceStep(model, recipe.refine, optimizer, pool, notify=notices.append)


def weights_of(step):
    return torch.cat([weight.detach().flatten() for weight in step.weights]).cpu()
