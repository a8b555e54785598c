"""A CompressAI checkpoint as the weights that one of lvqac's full-size recipes starts from."""

import dataclasses
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.lvqac import LvqacModel, LvqacOptions
from gictorch.codecs.lvqac.pooled import FIRST_MEMBER
from gictorch.codecs.lvqac.symbols import BIN_SCALES, gaussian_tail
from gictorch.codecs.lvqac.zoo_context import LEAST_SCALE
from gictorch.entropy.tables import tokenize
from gictorch.errors import CheckpointError, GicWarning, OptionError
from gictorch.interop.baselines import from_file
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.images import read_picture
from gictorch.io.locations import sample_files
from gictorch.io.packing import pack_module
from gictorch.rate.quality import DEFAULT_QUALITY, MAX_STEP, MIN_STEP, STEP_UNIT, step_code

_ZOO_NAMES = {"minnen2018": "mbt2018", "cheng2020": "cheng2020-anchor"}
_WIDEST_HYPER_LATENT = 255
_SAMPLE_SIDE = 128
_HALF_A_ZOO_BIN, _ZOO_TABLE_SCALES, _NEAR_ESCAPES = 1.063, 6.11, 9
_MANY = 1e6  # as counts, the network's probabilities outweigh a table's prior


def _as_joint(network: Any) -> Any:
    """CompressAI's checkerboard model, under the names of its autoregressive ones."""
    latents, hyper = network.latent_codec["y"], network.latent_codec["hyper"]
    mix = latents.entropy_parameters
    # It reads the context before the hyper-decoder's output, and those read it after.
    mix[0].weight.copy_(mix[0].weight.roll(mix[0].in_channels // 2, 1))
    return SimpleNamespace(
        g_a=network.g_a,
        g_s=network.g_s,
        h_a=hyper.h_a,
        h_s=hyper.h_s,
        entropy_bottleneck=hyper.entropy_bottleneck,
        entropy_parameters=mix,
        context_prediction=latents.context_prediction,
    )


def _zoo_tail(edges: Tensor, scales: Tensor) -> Tensor:
    """The odds that CompressAI's coder really gives, which matter where a model is often wrong.

    It rounds scales up. No value in its table costs over 16 bits, and the next few cost 24.
    """
    scales = torch.where(scales > LEAST_SCALE, _HALF_A_ZOO_BIN * scales, LEAST_SCALE)
    in_table = ((_ZOO_TABLE_SCALES * scales).ceil() + 0.5 - edges).relu()
    escaped = (_ZOO_TABLE_SCALES * scales + _NEAR_ESCAPES - edges).relu()
    return gaussian_tail(edges, scales) + 2 * (in_table / 2**16 + escaped / 2**24)


def _take_tables(model: LvqacModel, bottleneck: Any) -> None:
    """Each hyper-latent joins the scale bin that suits it, and a bin's table is its channels'."""
    medians, table = model.priors.hyper_decoder[0], model.hyper_coder.tokens
    medians.weight.copy_(bottleneck.quantiles[:, 0, 1])
    model.hyper_encoder[-1].bias -= medians.weight
    values = torch.arange(-_WIDEST_HYPER_LATENT, _WIDEST_HYPER_LATENT + 1)
    masses = bottleneck._likelihood(medians.weight[:, None, None] + values)[0][:, 0]
    tokens = torch.zeros(len(masses), table.logits.shape[1])
    tokens.index_add_(1, tokenize(values.abs())[0], masses)
    bins = (tokens @ table.bits().T).argmin(1)
    model.hyper_scales.weight.copy_(BIN_SCALES[bins].log2())
    table.set_counts(torch.zeros_like(table.logits).index_add_(0, bins, _MANY * tokens))
    coder: Any = model.latent_coder
    for own, logits in zip((coder.zeros, coder.tokens), coder.logits_of(_zoo_tail)):
        own.logits.copy_(logits)


def _own_step(network: Any) -> float:
    """The grey levels by which a step in a coded latent moves the picture, on bundled samples."""
    crops = [read_picture(path).rgb()[:_SAMPLE_SIDE, :_SAMPLE_SIDE] for path in sample_files()]
    latents = network.g_a(torch.stack([torch.tensor(crop) for crop in crops]).movedim(3, 1) / 255)
    spreads = latents.std((0, 2, 3), keepdim=True)
    coded = spreads >= min(BIN_SCALES[FIRST_MEMBER], spreads.max())
    noise: Tensor = torch.rand(latents.shape, generator=torch.Generator().manual_seed(0)) - 0.5
    moved = network.g_s(latents + noise * coded) - network.g_s(latents)
    return float(255 * moved.norm() / (noise * coded).norm())


def _centred(steps: tuple[float, ...], step: float) -> tuple[float, ...]:
    """The same ladder of steps, moved so that the default quality has this one."""
    factor = step * STEP_UNIT / step_code(steps, DEFAULT_QUALITY)
    factor = min(max(factor, MIN_STEP / steps[-1]), MAX_STEP / steps[0])
    return tuple(round(factor * each, 2) for each in steps)


@torch.no_grad()
def lvqac_start(path: Path, options: Any) -> Checkpoint:
    """Weights that code as the checkpoint's network does at the default quality.

    The file sets the recipe's sizes. It does not record its λ, so the recipe's steps are moved
    to match an estimate of it.
    """
    if not isinstance(options, LvqacOptions) or not options.as_compressai:
        raise OptionError("--init is for the recipes lvqac_minnen_* and lvqac_cheng20_*")
    network = from_file(_ZOO_NAMES[options.architecture], path, "cpu", checkerboard_too=True)
    context = "checkerboard" if hasattr(network, "latent_codec") else "autoregressive"
    if not all(weight.isfinite().all() for weight in network.parameters()):
        raise CheckpointError(f"{path}: some of its weights are not numbers")
    if context != options.context:
        warnings.warn(
            f"{path} has the {context} context and the recipe the {options.context} one, so files "
            "will be larger until that is trained again",
            GicWarning,
            stacklevel=2,
        )
    network = _as_joint(network) if context == "checkerboard" else network
    options = dataclasses.replace(
        options,
        channels=network.entropy_bottleneck.channels,
        latents=network.context_prediction.in_channels,
        quality_steps=_centred(options.quality_steps, _own_step(network)),
    )
    model = LvqacModel(options, network=network)
    _take_tables(model, network.entropy_bottleneck)
    return Checkpoint("lvqac", dataclasses.asdict(options), pack_module(model))
