/* Netpbm's PBM, PGM, PPM and PAM. */

#include <ctype.h>

#include "../console.h"
#include "formats.h"

typedef struct {
    const uint8_t *at, *end;
    bool failed;
} Text;

typedef struct {
    uint32_t width, height, channels, white;
    bool is_text, is_bitmap;
} Shape;

static void skip_line(Text *text) {
    while (text->at < text->end && *text->at != '\n' && *text->at != '\r') text->at++;
}

static void skip_blanks(Text *text) {
    while (text->at < text->end && (isspace(*text->at) || *text->at == '#')) {
        if (*text->at == '#') {
            skip_line(text);
        } else {
            text->at++;
        }
    }
}

static uint32_t take_number(Text *text, int most_digits) {
    skip_blanks(text);
    uint64_t value = 0;
    int digits = 0;
    for (; digits < most_digits && text->at < text->end && isdigit(*text->at); digits++) {
        value = 10 * value + (uint64_t)(*text->at++ - '0');
        if (value > UINT32_MAX) value = UINT32_MAX;
    }
    text->failed |= !digits;
    return (uint32_t)value;
}

static uint32_t take_whole_number(Text *text) { return take_number(text, INT16_MAX); }

static bool take_word(Text *text, const char *word) {
    skip_blanks(text);
    const size_t size = strlen(word);
    if ((size_t)(text->end - text->at) < size || memcmp(text->at, word, size) != 0) return false;
    text->at += size;
    return true;
}

static Shape take_pam_header(Text *text) {
    Shape shape = {0};
    while (!text->failed && !take_word(text, "ENDHDR")) {
        if (take_word(text, "WIDTH")) {
            shape.width = take_whole_number(text);
        } else if (take_word(text, "HEIGHT")) {
            shape.height = take_whole_number(text);
        } else if (take_word(text, "DEPTH")) {
            shape.channels = take_whole_number(text);
        } else if (take_word(text, "MAXVAL")) {
            shape.white = take_whole_number(text);
        } else {
            text->failed = !take_word(text, "TUPLTYPE") || take_word(text, "CMYK");
            skip_line(text);
        }
    }
    return shape;
}

static Shape take_header(Text *text, int kind) {
    if (kind == 7) return take_pam_header(text);
    Shape shape = {.channels = kind % 3 ? 1 : 3, .is_text = kind <= 3, .is_bitmap = kind % 3 == 1};
    shape.width = take_whole_number(text);
    shape.height = take_whole_number(text);
    shape.white = shape.is_bitmap ? 1 : take_whole_number(text);
    return shape;
}

/* In a text file, the fewest. */
static uint64_t bytes_in_a_row(const Shape *shape) {
    const uint64_t samples = (uint64_t)shape->width * shape->channels;
    if (shape->is_text) return samples;
    return shape->is_bitmap ? (samples + 7) / 8 : samples * (shape->white > UINT8_MAX ? 2 : 1);
}

static uint32_t take_sample(Text *text, const Shape *shape, size_t i) {
    if (shape->is_bitmap)
        return !(shape->is_text ? take_number(text, 1) : text->at[i / 8] >> (7 - i % 8) & 1U);
    if (shape->is_text) return take_whole_number(text);
    return shape->white > UINT8_MAX ? (uint32_t)text->at[2 * i] << 8 | text->at[2 * i + 1]
                                    : text->at[i];
}

static void take_row(Text *text, const Shape *shape, uint8_t *row) {
    const size_t samples = (size_t)shape->width * shape->channels;
    const bool is_plain = !shape->is_text && shape->white == UINT8_MAX;
    if (is_plain) memcpy(row, text->at, samples);
    for (size_t i = 0; !is_plain && i < samples; i++) {
        const uint32_t sample = take_sample(text, shape, i);
        text->failed |= sample > shape->white;
        row[i] = (uint8_t)((sample * UINT8_MAX + shape->white / 2) / shape->white);
    }
    if (!shape->is_text) text->at += bytes_in_a_row(shape);
}

bool read_pnm(Reading *reading) {
    const GicBytes file = reading->file;
    Text text = {file.data + 2, file.data + file.size, false};
    const Shape shape = take_header(&text, file.data[1] - '0');
    if (text.failed || text.at == text.end || !shape.white || shape.white > UINT16_MAX ||
        !shape.channels || shape.channels > GIC_RGBA)
        return fail(reading->name,
                    "a PNM file whose header is cut, corrupt, or not of grey or RGB");
    if (*text.at == '#') skip_line(&text);
    text.at += text.at < text.end;
    if (shape.height && bytes_in_a_row(&shape) > (uint64_t)(text.end - text.at) / shape.height)
        return fail(reading->name, "the PNM file is truncated");
    if (!start_picture(reading, shape.width, shape.height, (GicLayout)shape.channels, 8))
        return false;
    for (int y = 0; y < reading->picture->height; y++)
        take_row(&text, &shape, row_of(reading->picture, y));
    if (text.failed) return fail(reading->name, "a PNM file with a missing or invalid sample");
    if (take_word(&text, "P") && text.at < text.end && isdigit(*text.at))
        return fail(reading->name,
                    "a file of several pictures; `gictorch encode --frame` picks one");
    if (shape.white > UINT8_MAX) notice(reading->name, "16-bit samples were scaled to 8 bits");
    return true;
}

void write_pnm(FILE *stream, const GicPicture *picture, bool as_pam) {
    const bool is_grey = picture->layout < GIC_RGB;
    const int channels = (int)picture->layout;
    if (as_pam) {
        (void)fprintf(stream,
                      "P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL 255\nTUPLTYPE %s%s\nENDHDR\n",
                      picture->width, picture->height, channels, is_grey ? "GRAYSCALE" : "RGB",
                      channels % 2 ? "" : "_ALPHA");
    } else {
        (void)fprintf(stream, "P%d\n%d %d\n255\n", is_grey ? 5 : 6, picture->width,
                      picture->height);
    }
    for (int y = 0; y < picture->height; y++)
        (void)fwrite(row_of(picture, y), (size_t)channels, (size_t)picture->width, stream);
}
