/* The bitstream of a superblock. The same functions write it, read it, and draw its samples. */

#ifndef GIC_SUPERBLOCK_H
#define GIC_SUPERBLOCK_H

#include "syntax/nudges.h"
#include "syntax/trace.h"

/* What a writer is given for a superblock. */
typedef struct {
    int nudge_symbol;
    Block blocks[CELLS]; /* each at the cell where it starts */
} Chosen;

typedef struct {
    Coder coder;
    const GicWeights *weights;
    const Canvas *canvas;
    NudgeCounts nudges;
    const Chosen *chosen; /* null in a decoder */
    Trace *trace;         /* or null */
    bool has_values;      /* the superblock, so far */
    Site site;
    Block block;
} Stream;

/* Blocks that start outside the picture are left out. */
void gic_code_superblock(Stream *stream, int plane, int y, int x);

#endif
