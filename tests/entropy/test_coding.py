import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from gictorch.entropy import run_length
from gictorch.entropy.huffman import huffman_lengths
from gictorch.entropy.range_coder import (
    TOTAL,
    code_symbol,
    finish_decoding,
    finish_encoding,
    new_decoder,
    new_encoder,
)
from gictorch.entropy.tables import SymbolTable, integer_frequencies, tokenize
from gictorch.entropy.tokens import MAX_MAGNITUDE, RAW_BITS, TOKEN_STARTS, TOKENS, code_signed
from gictorch.errors import FormatError


def test_the_range_coder_spends_the_ideal_length():
    table = SymbolTable(1, 12, falloff=0.9)
    symbols = torch.multinomial(table.logits[0].softmax(0), 5000, replacement=True)
    cumulative, encoder = table.cumulative()[0], new_encoder(5000)
    for symbol in symbols.tolist():
        code_symbol(encoder, cumulative, symbol)
    decoder = new_decoder(data := finish_encoding(encoder))
    assert [code_symbol(decoder, cumulative, 0) for _ in symbols] == symbols.tolist()
    finish_decoding(decoder)
    assert len(data) == pytest.approx(table.cost(0 * symbols, symbols).sum().item() / 8, abs=3)


@given(st.lists(st.integers(-MAX_MAGNITUDE, MAX_MAGNITUDE), max_size=40), st.booleans())
def test_signed_values_round_trip(values, shifted):
    cumulative, encoder = SymbolTable(1, TOKENS, falloff=0.5).cumulative()[0], new_encoder(100)
    for value in values:
        code_signed(encoder, cumulative, value, shifted)
    decoder = new_decoder(finish_encoding(encoder))
    assert [code_signed(decoder, cumulative, 0, shifted) for _ in values] == values


def test_torch_and_the_kernels_agree_on_tokens():
    magnitudes = torch.arange(0, MAX_MAGNITUDE, 7)
    expected = np.searchsorted(TOKEN_STARTS, magnitudes.numpy(), "right") - 1
    tokens, raw_bits = tokenize(magnitudes)
    assert np.array_equal(tokens, expected) and np.array_equal(raw_bits, RAW_BITS[expected])


@given(st.integers(2, 4096), st.floats(0, 30))
def test_frequencies_are_positive_and_complete(count, spread):
    frequencies = integer_frequencies((spread * torch.randn(3, count).double()).softmax(-1))
    assert frequencies.min() >= 1 and (frequencies.sum(-1) == TOTAL).all()


def test_huffman_lengths():
    assert huffman_lengths(np.array([8.0, 4, 2, 1, 1]), 15).tolist() == [1, 2, 3, 4, 4]
    lengths = huffman_lengths(0.5 ** np.arange(40), 15)
    assert lengths.max() <= 15 and (0.5**lengths).sum() == 1


def test_run_length_blocks_round_trip_in_whole_bits():
    random = np.random.default_rng(0)
    blocks = (random.laplace(0, 300, (200, 64)) * (random.random((200, 64)) < 0.06)).astype("i4")
    blocks[0], blocks[1, 1:63] = 5, 0
    trial, bits = run_length.flat_codes(), np.zeros(200, np.float32)
    run_length.code_blocks(new_encoder(0), trial, blocks.copy(), bits)
    codes = run_length.codes_of(run_length.best_lengths(trial.counts))
    encoder = new_encoder(blocks.size)
    run_length.code_blocks(encoder, codes, blocks.copy(), bits)
    data, decoded = finish_encoding(encoder), np.zeros_like(blocks)
    run_length.code_blocks(new_decoder(data), codes, decoded, bits)
    assert np.array_equal(decoded, blocks) and len(data) == pytest.approx(bits.sum() / 8, abs=2)
    with pytest.raises(FormatError, match="not complete"):
        run_length.codes_of(np.full((2, 256), 9))
