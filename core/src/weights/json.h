/* Enough JSON to read a checkpoint's header. A value is the span of its text, and is looked into
 * only when asked, so nothing is allocated and nothing recurses. */

#ifndef GIC_JSON_H
#define GIC_JSON_H

#include "common/memory.h"

/* The text between the brackets of an object, for '{', or of a list, for '['. */
bool gic_json_open(Span value, char bracket, Span *inside);

/* Takes the next item of a list, or with a `key` the next member of an object. At the end, and at
 * anything malformed, it is false; only at the end is `inside` left empty. */
bool gic_json_next(Span *inside, Span *key, Span *value);

/* Empty if the value is no object, or has no such key. */
Span gic_json_member(Span object, const char *key);

/* Whether it is this string, written without escapes. */
bool gic_json_is(Span value, const char *text);

bool gic_json_number(Span value, double *number);
bool gic_json_flag(Span value, bool *flag);

/* A string that itself holds JSON in ASCII. `text` needs as many bytes as the value has. */
bool gic_json_unquote(Span value, uint8_t *text, size_t *size);

#endif
