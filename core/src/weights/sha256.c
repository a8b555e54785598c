#include "weights/sha256.h"

#include <math.h>

static bool is_prime(int number) {
    for (int divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0) return false;
    return true;
}

/* A double has 18 bits more than these 32, so no maths library's last bit has a say. */
static uint32_t fraction_bits(double root) { return (uint32_t)(uint64_t)(root * 0x1p32); }

void gic_sha256_start(Sha256 *sha) {
    sha->size = 0;
    for (int number = 2, found = 0; found < SHA_ROUNDS; number++) {
        if (!is_prime(number)) continue;
        if (found < SHA_WORDS) sha->state[found] = fraction_bits(sqrt(number));
        sha->constants[found++] = fraction_bits(cbrt(number));
    }
}

static inline uint32_t turn(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

static void compress(Sha256 *sha, const uint8_t block[SHA_BLOCK]) {
    uint32_t w[SHA_ROUNDS];
    for (int t = 0; t < SHA_BLOCK / 4; t++) w[t] = big_endian(block + 4 * t, 4);
    for (int t = SHA_BLOCK / 4; t < SHA_ROUNDS; t++) {
        const uint32_t far = w[t - 15], near = w[t - 2];
        w[t] = w[t - 16] + (turn(far, 7) ^ turn(far, 18) ^ far >> 3) + w[t - 7] +
               (turn(near, 17) ^ turn(near, 19) ^ near >> 10);
    }
    uint32_t *state = sha->state;
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
    uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
    for (int t = 0; t < SHA_ROUNDS; t++) {
        const uint32_t chosen = g ^ (e & (f ^ g)), majority = (a & b) | (c & (a | b));
        const uint32_t first =
            h + (turn(e, 6) ^ turn(e, 11) ^ turn(e, 25)) + chosen + sha->constants[t] + w[t];
        const uint32_t second = (turn(a, 2) ^ turn(a, 13) ^ turn(a, 22)) + majority;
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    const uint32_t last[SHA_WORDS] = {a, b, c, d, e, f, g, h};
    for (int i = 0; i < SHA_WORDS; i++) state[i] += last[i];
}

void gic_sha256_add(Sha256 *sha, Span bytes) {
    for (Span part = bytes; bytes.size; sha->size += part.size) {
        const size_t held = sha->size % SHA_BLOCK, room = SHA_BLOCK - held;
        take(&bytes, bytes.size < room ? bytes.size : room, &part);
        memcpy(sha->pending + held, part.data, part.size);
        if (part.size == room) compress(sha, sha->pending);
    }
}

uint32_t gic_sha256_finish(Sha256 *sha) {
    enum { LENGTH_BYTES = 8 };
    uint8_t tail[SHA_BLOCK + LENGTH_BYTES] = {0x80};
    const size_t padding = SHA_BLOCK - (sha->size + LENGTH_BYTES) % SHA_BLOCK;
    for (int i = 0; i < LENGTH_BYTES; i++)
        tail[padding + i] = (uint8_t)(8 * sha->size >> 8 * (LENGTH_BYTES - 1 - i));
    gic_sha256_add(sha, (Span){tail, padding + LENGTH_BYTES});
    return sha->state[0];
}
