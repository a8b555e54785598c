/* A class's scan: its atoms in the order of coding, with what their contexts need. */

#ifndef GIC_SCAN_H
#define GIC_SCAN_H

#include "weights/recipe.h"
#include "weights/spectra.h"

enum { PEERS = 4, MIN_LOG_SIZE = -8 * OCTAVE, MAX_LOG_SIZE = 7 * OCTAVE };

extern const int gic_band_starts[BANDS];

typedef struct {
    uint16_t atom, band;
    int16_t log_size;      /* of the magnitude that the class expects, in steps */
    int16_t log_remaining; /* of the sum of those from here on */
    uint16_t peers[PEERS]; /* 1 + the earlier positions that are nearest in frequency, or 0 */
} ScanEntry;

/* From a class's atom × frequency weights, and its atoms' expected sizes. */
void gic_make_scan(const Family *family, const Spectrum *spectrum, const int16_t *atoms,
                   const int16_t *log_sizes, ScanEntry *scan);

#endif
