#include "syntax/palette/colours.h"

#include "syntax/adaptive.h"

enum { RED, GREEN, BLUE, MODEL_BITS = 3, MODELS = 1 << MODEL_BITS };

/* Modulo 256. */
static int tint_change(const uint8_t *colour, const uint8_t *model, int channel) {
    return (int8_t)(colour[channel] - colour[GREEN] - (model[channel] - model[GREEN]));
}

/* Colour -1, and any before it, is black. */
static const uint8_t *earlier(const Palette *palette, int index, int back) {
    static const uint8_t black[MAX_PLANES];
    return index > back ? palette->colours[index - 1 - back] : black;
}

static int cheapest_model(const Palette *palette, int index) {
    int best = 0, least = INT32_MAX;
    for (int back = 0; back < MODELS; back++) {
        const uint8_t *colour = palette->colours[index], *model = earlier(palette, index, back);
        const int cost = (2 + back) * (1 + abs(tint_change(colour, model, RED))) *
                         (1 + abs(tint_change(colour, model, BLUE)));
        if (cost < least) best = back, least = cost;
    }
    return best;
}

/* The shades of several hues alternate in a sorted palette, so each colour names a recent one
 * whose tint it nearly has. Its green then follows from how much brighter it is than the last. */
void gic_code_palette(Coder *coder, int channels, Palette *palette) {
    struct {
        Adaptive models[MODELS];
        NumberOdds green, tints[MAX_PLANES];
    } odds = {0};
    palette->count = 1 + code_bits(coder, 8, palette->count - 1);
    const int index_bits = integer_log(2 * palette->count - 1) / OCTAVE;
    palette->background = code_bits(coder, index_bits, palette->background) % palette->count;
    for (int index = 0; index < palette->count; index++) {
        uint8_t *colour = palette->colours[index];
        int tints[MAX_PLANES] = {0};
        if (channels > 1) {
            const int back = code_unary(coder, odds.models, imin(index, MODELS - 1),
                                        cheapest_model(palette, index));
            const uint8_t *model = earlier(palette, index, back);
            for (int channel = RED; channel <= BLUE; channel += 2)
                tints[channel] =
                    model[channel] - model[GREEN] +
                    code_number(coder, &odds.tints[channel], tint_change(colour, model, channel));
        }
        const int expected =
            brightness_of(earlier(palette, index, 0)) - ((tints[RED] + tints[BLUE] + 2) >> 2);
        const int green =
            expected + code_number(coder, &odds.green, (int8_t)(colour[GREEN] - expected));
        for (int channel = 0; channel < MAX_PLANES; channel++)
            colour[channel] = (uint8_t)(green + tints[channel]);
    }
}
