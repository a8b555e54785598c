#include "lzma/packets.h"

#include "syntax/range_coder.h"

enum { CHANCE_BITS = 11, ADAPTATION_BITS = 5 };
enum { FIRST_NEAR_SLOT = 4, FIRST_FAR_SLOT = 14, SLOT_BITS = 6, LAST_BITS = 4 };

bool gic_lzma_set_properties(Lzma *lzma, int properties) {
    lzma->context_bits = properties % 9;
    lzma->literal_phase_bits = properties / 9 % 5;
    lzma->phase_bits = properties / (9 * 5);
    return lzma->phase_bits <= 4 && lzma->context_bits + lzma->literal_phase_bits <= 4;
}

void gic_lzma_reset(Lzma *lzma) {
    const Chance even = 1 << (CHANCE_BITS - 1);
    for (size_t at = 0; at < sizeof lzma->chances; at += sizeof even)
        memcpy((char *)&lzma->chances + at, &even, sizeof even);
    lzma->history = (History){0, {1, 1, 1, 1}};
    for (int step = 0; step < PRICE_STEPS; step++)
        lzma->bit_prices[step] =
            (uint16_t)(-OCTAVE * rough_log2(((float)step + 0.5F) / PRICE_STEPS) + 0.5F);
}

static void shift_byte(Lzma *lzma) {
    Span byte;
    if (lzma->out) append_byte(lzma->out, (unsigned)(lzma->low >> 24));
    lzma->low = (uint32_t)(lzma->low << 8);
    if (lzma->out) return;
    if (take(&lzma->in, 1, &byte)) {
        lzma->low |= byte.data[0];
    } else {
        lzma->ran_dry = true;
    }
}

/* A chunk's first byte is always 0. */
void gic_lzma_start(Lzma *lzma) {
    lzma->out_start = lzma->out ? lzma->out->size : 0;
    lzma->low = 0;
    lzma->range = UINT32_MAX;
    shift_byte(lzma);
    lzma->ran_dry = lzma->low != 0;
    for (int i = 0; !lzma->out && i < RANGE_BYTES; i++) shift_byte(lzma);
}

bool gic_lzma_finish(Lzma *lzma) {
    for (int i = 0; lzma->out && i < RANGE_BYTES; i++) shift_byte(lzma);
    return !lzma->ran_dry && !lzma->in.size && !lzma->low;
}

/* A 0 takes `split` of the range, and a 1 takes `rest` after it. */
ALWAYS_INLINE int code_split(Lzma *lzma, uint32_t split, uint32_t rest, int bit) {
    if (!lzma->out) bit = lzma->low >= split;
    if (bit) lzma->low = lzma->out ? lzma->low + split : lzma->low - split;
    if (lzma->low > UINT32_MAX) gic_carry(lzma->out, lzma->out_start);
    lzma->low &= UINT32_MAX;
    for (lzma->range = bit ? rest : split; lzma->range < LEAST_RANGE; lzma->range <<= 8)
        shift_byte(lzma);
    return bit;
}

static int code_even_bit(Lzma *lzma, int given) {
    if (!lzma->is_pricing) return code_split(lzma, lzma->range / 2, lzma->range / 2, given);
    lzma->price += OCTAVE;
    return given;
}

ALWAYS_INLINE int code_bit(Lzma *lzma, Chance *chance, int given) {
    if (lzma->is_pricing) {
        const int step = *chance * PRICE_STEPS >> CHANCE_BITS;
        lzma->price += lzma->bit_prices[given ? PRICE_STEPS - 1 - step : step];
        return given;
    }
    const uint32_t split = (lzma->range >> CHANCE_BITS) * *chance;
    const int bit = code_split(lzma, split, lzma->range - split, given);
    *chance = (Chance)(bit ? *chance - (*chance >> ADAPTATION_BITS)
                           : *chance + (((1 << CHANCE_BITS) - *chance) >> ADAPTATION_BITS));
    return bit;
}

/* Each bit in the context of those before it: from the highest, or `reversed` from the lowest. */
ALWAYS_INLINE uint32_t code_tree(Lzma *lzma, Chance *tree, int bits, bool reversed,
                                 uint32_t given) {
    uint32_t value = 0;
    for (int i = 0, node = 1; i < bits; i++) {
        const int place = reversed ? i : bits - 1 - i,
                  bit = code_bit(lzma, &tree[node], (int)(given >> place & 1));
        node = 2 * node + bit;
        value |= (uint32_t)bit << place;
    }
    return value;
}

/* After a match, the byte that would have come next is a context until a bit differs from it. */
ALWAYS_INLINE uint8_t code_literal(Lzma *lzma, const History *history, const uint8_t *data,
                                   size_t at) {
    const unsigned phase = at & ((1U << lzma->literal_phase_bits) - 1),
                   previous = at ? data[at - 1] : 0;
    Chance *tree =
        lzma->chances
            .literals[(phase << lzma->context_bits) + (previous >> (8 - lzma->context_bits))];
    bool agrees = history->state >= FIRST_AFTER_MATCH;
    const int expected = agrees ? data[at - history->distances[0]] : 0,
              given = lzma->out ? data[at] : 0;
    int node = 1;
    for (int place = 7; place >= 0; place--) {
        const int hint = expected >> place & 1;
        const int bit =
            code_bit(lzma, &tree[(agrees ? 0x100 << hint : 0) + node], given >> place & 1);
        node = 2 * node + bit;
        agrees = agrees && bit == hint;
    }
    return (uint8_t)node;
}

static int code_length(Lzma *lzma, LengthChances *chances, unsigned phase, int length) {
    const uint32_t given = (uint32_t)(length - LZMA_MIN_MATCH);
    uint32_t extra;
    if (!code_bit(lzma, &chances->beyond_short, given >= 8)) {
        extra = code_tree(lzma, chances->shorts[phase], 3, false, given);
    } else if (!code_bit(lzma, &chances->beyond_middle, given >= 16)) {
        extra = 8 + code_tree(lzma, chances->middles[phase], 3, false, given - 8);
    } else {
        extra = 16 + code_tree(lzma, chances->longs, 8, false, given - 16);
    }
    return LZMA_MIN_MATCH + (int)extra;
}

/* A distance less 1, as a slot, of which there are two an octave, and the bits below the top two.
 */
ALWAYS_INLINE uint32_t code_distance(Lzma *lzma, int length, uint32_t given) {
    Chances *chances = &lzma->chances;
    const uint32_t given_slot =
        given < FIRST_NEAR_SLOT ? given : (uint32_t)integer_log(given) / (OCTAVE / 2);
    const uint32_t slot =
        code_tree(lzma, chances->slots[imin(length - LZMA_MIN_MATCH, LENGTH_CLASSES - 1)],
                  SLOT_BITS, false, given_slot);
    if (slot < FIRST_NEAR_SLOT) return slot;
    const int bits = (int)slot / 2 - 1;
    uint32_t value = (2 + slot % 2) << bits;
    if (slot < FIRST_FAR_SLOT)
        return value + code_tree(lzma, chances->near_bits + (value - slot), bits, true, given);
    for (int place = bits - 1; place >= LAST_BITS; place--)
        value |= (uint32_t)code_even_bit(lzma, (int)(given >> place & 1)) << place;
    return value + code_tree(lzma, chances->last_bits, LAST_BITS, true, given);
}

ALWAYS_INLINE int code_kind(Lzma *lzma, int state, unsigned phase, int given) {
    Chances *chances = &lzma->chances;
    if (!code_bit(lzma, &chances->is_match[state][phase], given != LITERAL)) return LITERAL;
    if (!code_bit(lzma, &chances->is_repeat[state], given != FRESH)) return FRESH;
    int rank = 0;
    while (rank < LZMA_REPEATS - 1 &&
           code_bit(lzma, &chances->is_older[rank][state], given > REPEAT + rank))
        rank++;
    const bool is_long = rank || code_bit(lzma, &chances->is_long[state][phase], given != ONE_BYTE);
    return is_long ? REPEAT + rank : ONE_BYTE;
}

Packet gic_lzma_code(Lzma *lzma, const uint8_t *data, size_t at, Packet given) {
    const History *history = &lzma->history;
    const unsigned phase = phase_of(lzma, at);
    const int kind = code_kind(lzma, history->state, phase, kind_of(history, given));
    Packet packet = {1, 0, 0};
    if (kind == LITERAL) {
        packet.literal = code_literal(lzma, history, data, at);
    } else if (kind == FRESH) {
        packet.length = code_length(lzma, &lzma->chances.fresh, phase, given.length);
        const uint32_t back = code_distance(lzma, packet.length, given.distance - 1);
        packet.distance = back < LZMA_WINDOW ? back + 1 : UINT32_MAX;
    } else {
        if (kind != ONE_BYTE)
            packet.length = code_length(lzma, &lzma->chances.repeated, phase, given.length);
        packet.distance = history->distances[imax(kind - REPEAT, 0)];
    }
    lzma->history = after_kind(history, kind, packet.distance);
    return packet;
}

static void start_pricing(Lzma *lzma) {
    lzma->is_pricing = true;
    lzma->price = 0;
}

static uint32_t end_pricing(Lzma *lzma) {
    lzma->is_pricing = false;
    return lzma->price;
}

uint32_t gic_price_kind(Lzma *lzma, int state, unsigned phase, int kind) {
    start_pricing(lzma);
    code_kind(lzma, state, phase, kind);
    return end_pricing(lzma);
}

uint32_t gic_price_literal(Lzma *lzma, const History *history, const uint8_t *data, size_t at) {
    start_pricing(lzma);
    code_literal(lzma, history, data, at);
    return end_pricing(lzma);
}

uint32_t gic_price_length(Lzma *lzma, bool is_repeat, unsigned phase, int length) {
    start_pricing(lzma);
    code_length(lzma, is_repeat ? &lzma->chances.repeated : &lzma->chances.fresh, phase, length);
    return end_pricing(lzma);
}

uint32_t gic_price_distance(Lzma *lzma, int length, uint32_t distance) {
    start_pricing(lzma);
    code_distance(lzma, length, distance - 1);
    return end_pricing(lzma);
}
