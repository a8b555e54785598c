/* A program's input and output. A path of "-" is a pipe. Each failure has been reported. */

#ifndef GIC_FILES_H
#define GIC_FILES_H

#include <stdio.h>

#include "gic.h"

typedef struct {
    const char *input, *output;
    bool force;
} Files;

/* Names the output after the input, if it has no name or is a folder. Then refuses one that exists,
 * so that this is known before the work is done. */
bool plan_output(Files *files, const char *suffix);

/* From its last dot, or else empty. */
const char *suffix_of(const char *path);

/* Free its data with free. */
bool read_input(const char *path, GicBytes *bytes);

/* A file appears whole or not at all, and is no more open to others than the input, or than the
 * one that it replaces. Links are followed, and pipes and devices are written into. */
typedef bool Writing(FILE *stream, const void *content);
bool write_output(const Files *files, Writing *write_content, const void *content);

/* Prints "IN -> OUT: ", and gives the stream on which to end the line. */
FILE *start_report(const Files *files);

#endif
