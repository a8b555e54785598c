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

/* Each caller makes its own with a constant job, so that it gets code for that job alone, with the
 * range in registers. */
typedef struct {
    enum { READING, WRITING, PRICING } job;
    Lzma *lzma;
    uint32_t low, range, price;
    Span in;
    size_t taken; /* of `in`, which has zeros past its end */
} Pass;

ALWAYS_INLINE void shift_byte(Pass *pass) {
    if (pass->job == WRITING) append_byte(pass->lzma->out, pass->low >> 24);
    pass->low <<= 8;
    if (pass->job == READING && pass->taken++ < pass->in.size)
        pass->low |= pass->in.data[pass->taken - 1];
}

/* A 0 takes `split` of the range, and a 1 takes `rest` after it. Masks stand in for branches, which
 * a noisy alpha's bits would defeat. */
ALWAYS_INLINE int code_split(Pass *pass, uint32_t split, uint32_t rest, int bit) {
    if (pass->job == READING) bit = pass->low >= split;
    const uint32_t if_set = 0 - (uint32_t)bit, passed = split & if_set;
    pass->low += pass->job == READING ? 0 - passed : passed;
    if (pass->job == WRITING && pass->low < passed)
        gic_carry(pass->lzma->out, pass->lzma->out_start);
    pass->range = split ^ ((split ^ rest) & if_set);
    if (pass->range < LEAST_RANGE) {
        pass->range <<= 8;
        shift_byte(pass);
    }
    return bit;
}

ALWAYS_INLINE int code_even_bit(Pass *pass, int given) {
    if (pass->job != PRICING) return code_split(pass, pass->range / 2, pass->range / 2, given);
    pass->price += OCTAVE;
    return given;
}

ALWAYS_INLINE int code_bit(Pass *pass, Chance *place, int given) {
    const int chance = *place;
    if (pass->job == PRICING) {
        const int step = chance * PRICE_STEPS >> CHANCE_BITS;
        pass->price += pass->lzma->bit_prices[step ^ (-given & (PRICE_STEPS - 1))];
        return given;
    }
    const uint32_t split = (pass->range >> CHANCE_BITS) * (uint32_t)chance;
    const int bit = code_split(pass, split, pass->range - split, given);
    const int rise = ((1 << CHANCE_BITS) - chance) >> ADAPTATION_BITS;
    *place = (Chance)(chance + (rise & (bit - 1)) - (chance >> ADAPTATION_BITS & -bit));
    return bit;
}

/* Each bit in the context of those before it: from the highest, or `reversed` from the lowest. */
ALWAYS_INLINE uint32_t code_tree(Pass *pass, Chance *tree, int bits, bool reversed,
                                 uint32_t given) {
    uint32_t value = 0;
    for (int i = 0, node = 1; i < bits; i++) {
        const int place = reversed ? i : bits - 1 - i,
                  bit = code_bit(pass, &tree[node], (int)(given >> place & 1));
        node = 2 * node + bit;
        value |= (uint32_t)bit << place;
    }
    return value;
}

/* After a match, the byte that would have come next is a context until a bit differs from it. */
ALWAYS_INLINE uint8_t code_literal(Pass *pass, const History *history, const uint8_t *data,
                                   size_t at) {
    Lzma *lzma = pass->lzma;
    const unsigned phase = at & ((1U << lzma->literal_phase_bits) - 1),
                   previous = at ? data[at - 1] : 0;
    Chance *tree =
        lzma->chances
            .literals[(phase << lzma->context_bits) + (previous >> (8 - lzma->context_bits))];
    const int given = pass->job != READING ? data[at] : 0;
    if (history->state < FIRST_AFTER_MATCH)
        return (uint8_t)code_tree(pass, tree, 8, false, (uint32_t)given);
    const int expected = data[at - history->distances[0]];
    int node = 1, agrees = 1;
    for (int place = 7; place >= 0; place--) {
        const int hint = expected >> place & 1;
        const int bit = code_bit(pass, &tree[(agrees << (8 + hint)) + node], given >> place & 1);
        node = 2 * node + bit;
        agrees &= bit == hint;
    }
    return (uint8_t)node;
}

ALWAYS_INLINE int code_length(Pass *pass, LengthChances *chances, unsigned phase, int length) {
    const uint32_t given = (uint32_t)(length - LZMA_MIN_MATCH);
    uint32_t extra;
    if (!code_bit(pass, &chances->beyond_short, given >= 8)) {
        extra = code_tree(pass, chances->shorts[phase], 3, false, given);
    } else if (!code_bit(pass, &chances->beyond_middle, given >= 16)) {
        extra = 8 + code_tree(pass, chances->middles[phase], 3, false, given - 8);
    } else {
        extra = 16 + code_tree(pass, chances->longs, 8, false, given - 16);
    }
    return LZMA_MIN_MATCH + (int)extra;
}

/* A distance less 1, as a slot, of which there are two an octave, and the bits below the top two.
 */
ALWAYS_INLINE uint32_t code_distance(Pass *pass, int length, uint32_t given) {
    Chances *chances = &pass->lzma->chances;
    const uint32_t given_slot =
        given < FIRST_NEAR_SLOT ? given : (uint32_t)integer_log(given) / (OCTAVE / 2);
    const uint32_t slot =
        code_tree(pass, chances->slots[imin(length - LZMA_MIN_MATCH, LENGTH_CLASSES - 1)],
                  SLOT_BITS, false, given_slot);
    if (slot < FIRST_NEAR_SLOT) return slot;
    const int bits = (int)slot / 2 - 1;
    uint32_t value = (2 + slot % 2) << bits;
    if (slot < FIRST_FAR_SLOT)
        return value + code_tree(pass, chances->near_bits + (value - slot), bits, true, given);
    for (int place = bits - 1; place >= LAST_BITS; place--)
        value |= (uint32_t)code_even_bit(pass, (int)(given >> place & 1)) << place;
    return value + code_tree(pass, chances->last_bits, LAST_BITS, true, given);
}

ALWAYS_INLINE int code_kind(Pass *pass, int state, unsigned phase, int given) {
    Chances *chances = &pass->lzma->chances;
    if (!code_bit(pass, &chances->is_match[state][phase], given != LITERAL)) return LITERAL;
    if (!code_bit(pass, &chances->is_repeat[state], given != FRESH)) return FRESH;
    int rank = 0;
    while (rank < LZMA_REPEATS - 1 &&
           code_bit(pass, &chances->is_older[rank][state], given > REPEAT + rank))
        rank++;
    const bool is_long = rank || code_bit(pass, &chances->is_long[state][phase], given != ONE_BYTE);
    return is_long ? REPEAT + rank : ONE_BYTE;
}

ALWAYS_INLINE Packet code_packet(Pass *pass, const uint8_t *data, size_t at, Packet given) {
    Lzma *lzma = pass->lzma;
    const History *history = &lzma->history;
    const unsigned phase = phase_of(lzma, at);
    const int kind = code_kind(pass, history->state, phase, kind_of(history, given));
    Packet packet = {1, 0, 0};
    if (kind == LITERAL) {
        packet.literal = code_literal(pass, history, data, at);
        lzma->history.state = after_kind(history, LITERAL, 0).state;
        return packet;
    }
    if (kind == FRESH) {
        packet.length = code_length(pass, &lzma->chances.fresh, phase, given.length);
        const uint32_t back = code_distance(pass, packet.length, given.distance - 1);
        packet.distance = back < LZMA_WINDOW ? back + 1 : UINT32_MAX;
    } else {
        if (kind != ONE_BYTE)
            packet.length = code_length(pass, &lzma->chances.repeated, phase, given.length);
        packet.distance = history->distances[imax(kind - REPEAT, 0)];
    }
    lzma->history = after_kind(history, kind, packet.distance);
    return packet;
}

static void copy_packet(Packet packet, uint8_t *to) {
    const uint8_t *from = to - packet.distance;
    if (packet.length == 1) {
        *to = packet.distance ? *from : packet.literal;
    } else if (packet.distance == 1) {
        memset(to, *from, (size_t)packet.length);
    } else if (packet.distance >= (uint32_t)packet.length) {
        memcpy(to, from, (size_t)packet.length);
    } else {
        for (int i = 0; i < packet.length; i++) to[i] = from[i];
    }
}

bool gic_lzma_read(Lzma *lzma, Span chunk, uint8_t *data, size_t at, size_t end) {
    Pass pass = {READING, lzma, .range = UINT32_MAX, .in = chunk};
    for (int i = 0; i <= RANGE_BYTES; i++) shift_byte(&pass);
    while (at < end && pass.taken <= chunk.size) {
        const Packet packet = code_packet(&pass, data, at, (Packet){0});
        if (packet.distance > at || packet.distance > LZMA_WINDOW ||
            (size_t)packet.length > end - at)
            return false;
        copy_packet(packet, data + at);
        at += (size_t)packet.length;
    }
    return pass.taken == chunk.size && !pass.low && !chunk.data[0];
}

/* A chunk's first byte is always 0. */
void gic_lzma_start(Lzma *lzma) {
    lzma->out_start = lzma->out->size;
    lzma->low = 0;
    lzma->range = UINT32_MAX;
    append_byte(lzma->out, 0);
}

void gic_lzma_write(Lzma *lzma, const uint8_t *data, size_t at, Packet packet) {
    Pass pass = {WRITING, lzma, .low = lzma->low, .range = lzma->range};
    code_packet(&pass, data, at, packet);
    lzma->low = pass.low;
    lzma->range = pass.range;
}

void gic_lzma_finish(Lzma *lzma) {
    for (int i = RANGE_BYTES; i--;) append_byte(lzma->out, lzma->low >> 8 * i);
}

uint32_t gic_price_kind(Lzma *lzma, int state, unsigned phase, int kind) {
    Pass pass = {PRICING, lzma, .price = 0};
    code_kind(&pass, state, phase, kind);
    return pass.price;
}

uint32_t gic_price_literal(Lzma *lzma, const History *history, const uint8_t *data, size_t at) {
    Pass pass = {PRICING, lzma, .price = 0};
    code_literal(&pass, history, data, at);
    return pass.price;
}

uint32_t gic_price_length(Lzma *lzma, bool is_repeat, unsigned phase, int length) {
    Pass pass = {PRICING, lzma, .price = 0};
    code_length(&pass, is_repeat ? &lzma->chances.repeated : &lzma->chances.fresh, phase, length);
    return pass.price;
}

uint32_t gic_price_distance(Lzma *lzma, int length, uint32_t distance) {
    Pass pass = {PRICING, lzma, .price = 0};
    code_distance(&pass, length, distance - 1);
    return pass.price;
}
