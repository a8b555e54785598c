#ifndef GIC_READ_FILE_H
#define GIC_READ_FILE_H

#include <stdio.h>
#include <stdlib.h>

#include "gic.h"

/* A whole file or pipe, to be freed with free. After a failure its data is null and errno is set.
 */
static GicBytes read_file(const char *path) {
    GicBytes bytes = {0};
    FILE *file = fopen(path, "rb");
    if (!file) return bytes;
    for (size_t room = 1 << 16; !feof(file) && !ferror(file); room *= 4) {
        uint8_t *larger = realloc(bytes.data, room);
        if (!larger) break;
        bytes.data = larger;
        bytes.size += fread(larger + bytes.size, 1, room - bytes.size, file);
    }
    if (!feof(file)) {
        free(bytes.data);
        bytes = (GicBytes){0};
    }
    (void)fclose(file);
    return bytes;
}

#endif
