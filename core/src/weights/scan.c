#include "weights/scan.h"

const int gic_band_starts[BANDS] = {0, 1, 3, 8, 20, 48, 112};

/* A frequency in sixteenths, with the rows stretched to the columns' scale. */
typedef struct {
    int down, across;
} Centre;

static Centre centre_of_wave(const Family *family, Frequency frequency) {
    return (Centre){OCTAVE * family->width / family->height * frequency.row,
                    OCTAVE * frequency.column};
}

static Centre centre_of(const Family *family, const Spectrum *spectrum, const int16_t *atoms,
                        int atom) {
    const int stretch = OCTAVE * family->width / family->height;
    if (atom >= family->learned) return centre_of_wave(family, spectrum->order[atom]);
    int64_t rows = 0, columns = 0, total = 1;
    for (int i = 0; i < family->learned; i++) {
        const int64_t weight = atoms[atom * family->learned + i], energy = weight * weight;
        rows += energy * spectrum->order[i].row;
        columns += energy * spectrum->order[i].column;
        total += energy;
    }
    return (Centre){(int)(stretch * rows / total), (int)(OCTAVE * columns / total)};
}

/* A frequency stands for all up to the next, so half of one is added to each part. */
static int pitch_of(const Family *family, Centre centre) {
    const int down = centre.down + OCTAVE / 2 * family->width / family->height;
    const int across = centre.across + OCTAVE / 2, stretch = MAX_SIDE / family->width;
    return (integer_log((down * down + across * across) * stretch * stretch) - 7 * OCTAVE) >> 3;
}

int gic_pitch_of_wave(const Family *family, Frequency frequency) {
    return pitch_of(family, centre_of_wave(family, frequency));
}

/* By falling size, ties by number: a counting sort. */
static void order_atoms(const int16_t *log_sizes, int count, ScanEntry *scan) {
    int starts[MAX_LOG_SIZE - MIN_LOG_SIZE + 2] = {0};
    for (int atom = 0; atom < count; atom++)
        starts[MAX_LOG_SIZE - iclamp(log_sizes[atom], MIN_LOG_SIZE, MAX_LOG_SIZE) + 1]++;
    for (int i = 1; i < COUNT_OF(starts); i++) starts[i] += starts[i - 1];
    for (int atom = 0; atom < count; atom++) {
        const int log_size = iclamp(log_sizes[atom], MIN_LOG_SIZE, MAX_LOG_SIZE);
        scan[starts[MAX_LOG_SIZE - log_size]++] =
            (ScanEntry){.atom = (uint16_t)atom, .log_size = (int16_t)log_size};
    }
}

/* Looking from the latest back, so that it wins a tie. */
static void find_peers(const Centre *centres, int position, uint16_t peers[PEERS]) {
    int distances[PEERS] = {INT32_MAX, INT32_MAX, INT32_MAX, INT32_MAX};
    for (int other = position - 1; other >= 0; other--) {
        const int down = centres[other].down - centres[position].down;
        const int across = centres[other].across - centres[position].across;
        const int distance = down * down + across * across;
        if (distance >= distances[PEERS - 1]) continue;
        int slot = PEERS - 1;
        for (; slot && distance < distances[slot - 1]; slot--) {
            distances[slot] = distances[slot - 1];
            peers[slot] = peers[slot - 1];
        }
        distances[slot] = distance;
        peers[slot] = (uint16_t)(other + 1);
    }
}

void gic_make_scan(const Family *family, const Spectrum *spectrum, const int16_t *atoms,
                   const int16_t *log_sizes, ScanEntry *scan) {
    Centre centres[MAX_CODED];
    order_atoms(log_sizes, family->coded, scan);
    for (int position = 0, band = 0; position < family->coded; position++) {
        band += band + 1 < BANDS && position == gic_band_starts[band + 1];
        scan[position].band = (uint8_t)band;
        centres[position] = centre_of(family, spectrum, atoms, scan[position].atom);
        scan[position].pitch = (uint8_t)pitch_of(family, centres[position]);
        find_peers(centres, position, scan[position].peers);
    }
    for (int position = family->coded - 1, remaining = 0; position >= 0; position--) {
        remaining += falling(MAX_LOG_SIZE - scan[position].log_size);
        scan[position].log_remaining = (int16_t)(integer_log(remaining) + MIN_LOG_SIZE);
    }
}
