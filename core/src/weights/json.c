#include "weights/json.h"

static bool is_space(int c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; }
static bool is_digit(int c) { return c >= '0' && c <= '9'; }

static Span trimmed(Span text) {
    while (text.size && is_space(text.data[0])) text = (Span){text.data + 1, text.size - 1};
    while (text.size && is_space(text.data[text.size - 1])) text.size--;
    return text;
}

static bool is_word(Span value, const char *word) {
    return value.size == strlen(word) && memcmp(value.data, word, value.size) == 0;
}

static bool between(Span value, int first, int last, Span *inside) {
    if (value.size < 2 || value.data[0] != first || value.data[value.size - 1] != last)
        return false;
    *inside = (Span){value.data + 1, value.size - 2};
    return true;
}

/* The length up to the first `stop` that is outside all strings and brackets. */
static size_t length_before(Span text, int stop) {
    bool quoted = false;
    ptrdiff_t depth = 0;
    for (size_t at = 0; at < text.size; at++) {
        const int c = text.data[at];
        if (c == '"') {
            quoted = !quoted;
        } else if (quoted) {
            at += c == '\\';
        } else if (c == stop && !depth) {
            return at;
        } else {
            depth += (c == '{' || c == '[') - (c == '}' || c == ']');
        }
    }
    return text.size;
}

/* Takes what comes before `stop`, and that too. */
static Span take_until(Span *text, int stop) {
    Span part = {0}, separator;
    take(text, length_before(*text, stop), &part);
    take(text, 1, &separator);
    return trimmed(part);
}

bool gic_json_open(Span value, char bracket, Span *inside) {
    if (!between(trimmed(value), bracket, bracket == '{' ? '}' : ']', inside)) return false;
    *inside = trimmed(*inside);
    return true;
}

bool gic_json_next(Span *inside, Span *key, Span *value) {
    if (!inside->size) return false;
    Span rest = *inside;
    if (key) *key = take_until(&rest, ':');
    *value = take_until(&rest, ',');
    if (value->size) *inside = rest;
    return value->size;
}

Span gic_json_member(Span object, const char *key) {
    Span inside, name, value;
    if (gic_json_open(object, '{', &inside))
        while (gic_json_next(&inside, &name, &value))
            if (gic_json_is(name, key)) return value;
    return (Span){0};
}

bool gic_json_is(Span value, const char *text) {
    Span inside;
    return between(value, '"', '"', &inside) && is_word(inside, text);
}

static bool skip(Span *text, int wanted) {
    Span skipped;
    return text->size && text->data[0] == wanted && take(text, 1, &skipped);
}

/* Appends digits to a number, and returns how many. */
static int take_digits(Span *text, double *number) {
    enum { MOST = 32 };
    int count = 0;
    for (Span digit; count < MOST && text->size && is_digit(text->data[0]) && take(text, 1, &digit);
         count++)
        *number = 10 * *number + (digit.data[0] - '0');
    return count;
}

/* Not strtod, which follows the locale. A checkpoint has no negative numbers. */
bool gic_json_number(Span value, double *number) {
    enum { LARGEST_EXPONENT = 99 };
    double digits = 0, exponent = 0, power = 1;
    if (!take_digits(&value, &digits)) return false;
    const int decimals = skip(&value, '.') ? take_digits(&value, &digits) : 0;
    if (skip(&value, 'e') || skip(&value, 'E')) {
        const bool negative = !skip(&value, '+') && skip(&value, '-');
        if (!take_digits(&value, &exponent) || exponent > LARGEST_EXPONENT) return false;
        exponent *= negative ? -1 : 1;
    }
    const int places = (int)exponent - decimals;
    for (int i = 0; i < abs(places); i++) power *= 10;
    *number = places < 0 ? digits / power : digits * power;
    return !value.size;
}

bool gic_json_flag(Span value, bool *flag) {
    *flag = is_word(value, "true");
    return *flag || is_word(value, "false");
}

bool gic_json_unquote(Span value, uint8_t *text, size_t *size) {
    Span inside;
    if (!between(value, '"', '"', &inside)) return false;
    *size = 0;
    for (size_t at = 0; at < inside.size; at++) {
        if (inside.data[at] == '\\') {
            const int next = ++at < inside.size ? inside.data[at] : 0;
            if (next != '"' && next != '\\' && next != '/') return false;
        }
        text[(*size)++] = inside.data[at];
    }
    return true;
}
