#include "lzma/plan.h"

enum { PACKETS_BETWEEN_PRICINGS = 96, NOTED_AT_EACH_END = 16 };

static void reprice(Planner *planner, Lzma *lzma) {
    for (unsigned phase = 0; phase < 1U << lzma->phase_bits; phase++) {
        for (int state = 0; state < LZMA_STATES; state++)
            for (int kind = 0; kind < PACKET_KINDS; kind++)
                planner->kind_prices[state][phase][kind] = gic_price_kind(lzma, state, phase, kind);
        for (int is_repeat = 0; is_repeat < 2; is_repeat++)
            for (int length = LZMA_MIN_MATCH; length < NICE_LENGTH; length++)
                planner->length_prices[is_repeat][phase][length] =
                    gic_price_length(lzma, is_repeat, phase, length);
    }
    planner->packets_until_repricing = PACKETS_BETWEEN_PRICINGS;
}

/* What could be coded at one position. */
typedef struct {
    int repeats[LZMA_REPEATS]; /* the length at each of the latest distances */
    Packet matches[MOST_MATCHES], longest;
    int match_count;
} Choices;

static void find_choices(const Finder *finder, const History *history, size_t at, int most,
                         Choices *choices) {
    choices->longest = (Packet){1, 0, 0};
    for (int rank = 0; rank < LZMA_REPEATS; rank++) {
        const uint32_t distance = history->distances[rank];
        choices->repeats[rank] =
            distance <= at ? match_length(finder->data.data + at, distance, most) : 0;
        if (choices->repeats[rank] > choices->longest.length)
            choices->longest = (Packet){choices->repeats[rank], distance, 0};
    }
    const int count = choices->match_count =
        choices->longest.length == most ? 0 : gic_lzma_matches(finder, at, most, choices->matches);
    /* A repeat is far cheaper than a fresh distance. */
    const int lead = choices->longest.length >= NICE_LENGTH ? 2 : 0;
    if (count && choices->matches[count - 1].length > choices->longest.length + lead)
        choices->longest = choices->matches[count - 1];
    gic_note_position(finder, at);
}

ALWAYS_INLINE void offer(Node *from, uint32_t price, int length, uint32_t distance) {
    if (from->price + price >= from[length].price) return;
    from[length].price = from->price + price;
    from[length].packet = (Packet){length, distance, 0};
}

static void offer_all(const Planner *planner, Lzma *lzma, size_t at, const Choices *choices,
                      Node *node) {
    const History *history = &node->history;
    const unsigned phase = phase_of(lzma, at);
    const uint32_t *kinds = planner->kind_prices[history->state][phase];
    const uint32_t *fresh = planner->length_prices[0][phase];
    const uint32_t *repeated = planner->length_prices[1][phase];
    if (choices->repeats[0]) offer(node, kinds[ONE_BYTE], 1, history->distances[0]);
    if (node->price + kinds[LITERAL] < node[1].price)
        offer(node,
              kinds[LITERAL] + gic_price_literal(lzma, history, planner->finder.data.data, at), 1,
              0);
    int length = LZMA_MIN_MATCH;
    for (int rank = 0; rank < LZMA_REPEATS; rank++)
        for (; length <= choices->repeats[rank]; length++)
            offer(node, kinds[REPEAT + rank] + repeated[length], length, history->distances[rank]);
    for (const Packet *match = choices->matches; match < choices->matches + choices->match_count;
         match++) {
        if (length > match->length) continue;
        /* Its price hardly depends on the length. */
        const uint32_t start =
            kinds[FRESH] + gic_price_distance(lzma, match->length, match->distance);
        for (; length <= match->length; length++)
            offer(node, start + fresh[length], length, match->distance);
    }
}

/* Returns the node at which all paths meet. A long match that starts there goes to `last`. */
static int explore(Planner *planner, Lzma *lzma, size_t at, size_t end, Packet *last) {
    Node *nodes = planner->nodes;
    nodes[0] = (Node){.history = lzma->history};
    for (int here = 0, reach = 0;; here++) {
        Node *node = &nodes[here];
        if (here == PLAN_LENGTH || (here && here == reach)) return here;
        if (here) node->history = after_packet(&node[-node->packet.length].history, node->packet);
        const size_t left = end - at - (size_t)here;
        Choices choices;
        find_choices(&planner->finder, &node->history, at + (size_t)here,
                     left < LZMA_MAX_MATCH ? (int)left : LZMA_MAX_MATCH, &choices);
        const bool is_lone_literal = !here && !choices.longest.distance && !choices.repeats[0];
        if (choices.longest.length >= NICE_LENGTH || is_lone_literal) {
            *last = choices.longest;
            return here;
        }
        while (reach < here + choices.longest.length) nodes[++reach].price = UINT32_MAX;
        offer_all(planner, lzma, at + (size_t)here, &choices, node);
    }
}

size_t gic_code_plan(Planner *planner, Lzma *lzma, size_t at, size_t end) {
    if (planner->packets_until_repricing <= 0) reprice(planner, lzma);
    Packet last = {0};
    const int planned = explore(planner, lzma, at, end, &last);
    int count = 0;
    if (last.length) planner->path[count++] = last;
    for (int here = planned; here; here -= planner->nodes[here].packet.length)
        planner->path[count++] = planner->nodes[here].packet;
    for (size_t next = at; count--; next += (size_t)planner->path[count].length) {
        gic_lzma_write(lzma, planner->finder.data.data, next, planner->path[count]);
        planner->packets_until_repricing -= planner->path[count].distance > 0;
    }
    /* The middle of a long match is there to be found already. */
    for (int i = 1; i < last.length; i++) {
        if (i == NOTED_AT_EACH_END) i = imax(i, last.length - 2 * NOTED_AT_EACH_END);
        gic_note_position(&planner->finder, at + (size_t)(planned + i));
    }
    return (size_t)planned + (size_t)last.length;
}
