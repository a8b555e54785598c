/* The bitstream of a superblock. The same functions write it, read it, and draw its samples. */

#ifndef GIC_SUPERBLOCK_H
#define GIC_SUPERBLOCK_H

#include "syntax/trace.h"

typedef struct {
    Coder coder;
    const GicWeights *weights;
    const Canvas *canvas;
    const Block *chosen; /* a writer's CELLS blocks, each at the cell where it starts */
    Trace *trace;        /* or null */
    Site site;
    Block block;
} Stream;

/* Blocks that start outside the picture are left out. */
void gic_code_superblock(Stream *stream, int plane, int y, int x);

#endif
