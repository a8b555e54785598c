/* A class's scan: its atoms in the order of coding, with what their contexts need. */

#ifndef GIC_SCAN_H
#define GIC_SCAN_H

#include "weights/recipe.h"
#include "weights/spectra.h"

enum { PEERS = 4, MIN_LOG_SIZE = -8 * OCTAVE, MAX_LOG_SIZE = 7 * OCTAVE };

/* A pitch is an atom's frequency, whichever its direction, in quarter octaves. It is 26 for waves
 * that are 2 samples long, and 10 for those of 32. */
enum { PITCHES = 32 };

extern const int gic_band_starts[BANDS];

typedef struct {
    uint16_t atom;
    uint8_t band;
    uint8_t pitch;
    int16_t log_size;      /* of the magnitude that the class expects, in steps */
    int16_t log_remaining; /* of the sum of those from here on */
    uint16_t peers[PEERS]; /* 1 + the earlier positions that are nearest in frequency, or 0 */
} ScanEntry;

int gic_pitch_of_wave(const Family *family, Frequency frequency);

/* From a class's atom × frequency weights, and its atoms' expected sizes. */
void gic_make_scan(const Family *family, const Spectrum *spectrum, const int16_t *atoms,
                   const int16_t *log_sizes, ScanEntry *scan);

#endif
