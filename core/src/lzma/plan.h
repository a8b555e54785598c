/* Choosing packets: the cheapest path through the next bytes, at the coder's present chances. */

#ifndef GIC_LZMA_PLAN_H
#define GIC_LZMA_PLAN_H

#include "lzma/matches.h"

/* A match of NICE_LENGTH ends a plan, and is taken as it is. */
enum { PLAN_LENGTH = 1024, NICE_LENGTH = 24 };

typedef struct {
    uint32_t price; /* of the cheapest path to here, which ends with this packet */
    Packet packet;
    History history;
} Node;

typedef struct {
    Finder finder;
    int packets_until_repricing; /* set it to 0 when the chances are reset */
    uint32_t kind_prices[LZMA_STATES][LZMA_PHASES][PACKET_KINDS];
    uint32_t length_prices[2][LZMA_PHASES][NICE_LENGTH]; /* of a fresh match, and of a repeat */
    Node nodes[PLAN_LENGTH + NICE_LENGTH];
    Packet path[PLAN_LENGTH + 1];
} Planner;

/* Codes some of the bytes from `at` to `end`, at most a plan's and a match's. Returns how many. */
size_t gic_code_plan(Planner *planner, Lzma *lzma, size_t at, size_t end);

#endif
