#ifndef GIC_READ_FILE_H
#define GIC_READ_FILE_H

#include <stdio.h>
#include <stdlib.h>

#include "gic.h"

/* All that is left of it, to be freed with free. After a failure its data is null and errno is
 * set. */
static inline GicBytes read_stream(FILE *file) {
    GicBytes bytes = {0};
    for (size_t room = 1 << 16; !feof(file) && !ferror(file); room *= 4) {
        uint8_t *larger = realloc(bytes.data, room);
        if (!larger) break;
        bytes.data = larger;
        bytes.size += fread(larger + bytes.size, 1, room - bytes.size, file);
    }
    if (feof(file)) return bytes;
    free(bytes.data);
    return (GicBytes){0};
}

static inline GicBytes read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) return (GicBytes){0};
    const GicBytes bytes = read_stream(file);
    (void)fclose(file);
    return bytes;
}

#endif
