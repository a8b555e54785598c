import pytest
import torch

from gictorch.codecs.registry import open_codec


@pytest.mark.parametrize("codec", ["gic_v2_r1", "gic_v2_paper"])
@pytest.mark.parametrize("quality", [3, 9])
def test_fused_synthesis_matches_its_torch_form(codec, quality, batch):
    model, decisions = open_codec(codec).model, {}
    model(batch[..., :101, :75], quality, decisions)
    plain = model.planes.synthesise((101, 75), decisions["fields"])
    with torch.inference_mode():
        fused = model.planes.synthesise((101, 75), decisions["fields"])
    torch.testing.assert_close(fused, plain, atol=2e-3, rtol=0)
