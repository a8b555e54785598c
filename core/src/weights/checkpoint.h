/* A checkpoint file: safetensors, with the recipe in its metadata (docs/format.md). */

#ifndef GIC_CHECKPOINT_H
#define GIC_CHECKPOINT_H

#include "weights/recipe.h"

typedef struct {
    Recipe recipe;
    Span arrays[ARRAYS];
    Span stated_id;    /* a JSON string */
    uint32_t model_id; /* of what the file holds */
    uint8_t *about;    /* the metadata's text, which the spans in `recipe` and `stated_id` are of */
} Checkpoint;

/* Checks all but the model id and the probabilities. Whatever it returns, free `about`. */
GicStatus gic_read_checkpoint(Span file, Checkpoint *checkpoint);

#endif
