/* What POSIX, Windows and WASI each do in their own way. */

#ifndef GIC_SYSTEM_H
#define GIC_SYSTEM_H

#include <stdbool.h>
#include <stdio.h>

enum { LONGEST_PATH = 4096 };

#ifdef _WIN32
#include <io.h>
#define lstat stat
#define fsync _commit
#else
#define O_BINARY 0
#endif

FILE *as_binary(FILE *stream);
bool is_same_file(const char *first, const char *second);
void set_permissions(int descriptor, int mode);
bool replace_file(const char *draft, const char *target);

/* Where a link leads, in `room` of LONGEST_PATH; or else the path itself. */
const char *followed(const char *path, char *room);

/* If a signal ends the program. A null path is none. */
void remove_if_interrupted(const char *path);

#endif
