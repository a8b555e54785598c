/* What the network is told about a question. Most features say on which side of it something lies:
 * a neighbour, a match, or the indices that followed the same pattern before. */

#include "syntax/palette/questions.h"

enum { NEIGHBOURS_MEASURED = 12, NEIGHBOURS_SIDED = 4, ONE = 1 << QUESTION_FEATURE_BITS };

/* The network takes these in order. */
typedef struct {
    int16_t neighbours[NEIGHBOURS_MEASURED]; /* their brightness, as a share of the contrast */
    int16_t log_contrast, log_width, background_gap, mean;
    int16_t followers[PATTERNS][2];
    struct {
        int16_t trust[2], gap, misfit, near_misfit;
    } matches[MATCHES];
    int16_t sides[NEIGHBOURS_SIDED], background_side;
    int16_t left_is_corner, above_is_corner;
    int16_t own[6]; /* by the kind of question */
    int16_t constant;
} Features;

_Static_assert(sizeof(Features) == QUESTION_FEATURES * sizeof(int16_t), "they are an array");

/* The question as the network sees it. */
typedef struct {
    Question question;
    int guess;
    int threshold; /* twice the brightness that it asks about */
    bool mirrored; /* the background is darker than that */
} Frame;

enum { NEITHER = 2 };

/* The network's answer if the pixel had that index. */
static inline int side_of(const Frame *frame, int index) {
    const Question *question = &frame->question;
    if (index < question->low || index >= question->high) return NEITHER;
    if (question->kind == OF_GUESS) return index != frame->guess;
    return index == frame->guess ? NEITHER : (index >= question->middle) != frame->mirrored;
}

static inline int16_t signed_side(const Frame *frame, int index) {
    static const int16_t signs[] = {ONE, -ONE, 0};
    return signs[side_of(frame, index)];
}

static inline int gap_to(const Frame *frame, int brightness) {
    const int gap = 2 * brightness - frame->threshold;
    return frame->mirrored ? -gap : gap;
}

/* In eighths of an octave, with the value's sign. */
static inline int16_t squeezed(int value) {
    const int size = integer_log(1 + abs(value)) >> 1;
    return (int16_t)(value < 0 ? -size : size);
}

static void describe_neighbours(const IndexModel *model, const Pixel *pixel, const Frame *frame,
                                Features *features) {
    enum { SCALE_BITS = 12 };
    int gaps[NEIGHBOURS_MEASURED], least = 0, most = 0;
    for (int i = 0; i < NEIGHBOURS_MEASURED; i++) {
        gaps[i] = gap_to(frame, model->brightness[pixel->neighbours[i]]);
        least = imin(least, gaps[i]);
        most = imax(most, gaps[i]);
    }
    const int contrast = imax(most - least, 8), scale = (ONE << SCALE_BITS) / contrast;
    for (int i = 0; i < NEIGHBOURS_MEASURED; i++)
        features->neighbours[i] = (int16_t)(gaps[i] * scale >> SCALE_BITS);
    features->log_contrast = (int16_t)(integer_log(contrast) - 6 * OCTAVE);

    features->mean = (int16_t)(gap_to(frame, pixel->mean) >> 2);

    const uint8_t *indices = pixel->neighbours;
    for (int i = 0; i < NEIGHBOURS_SIDED; i++) features->sides[i] = signed_side(frame, indices[i]);
    features->left_is_corner = (int16_t)(ONE * (indices[LEFT] == indices[ABOVE_LEFT]));
    features->above_is_corner = (int16_t)(ONE * (indices[ABOVE] == indices[ABOVE_LEFT]));
    features->background_side = signed_side(frame, model->background);
    features->background_gap = squeezed(gap_to(frame, model->brightness[model->background]));
}

static void describe_history(const Pixel *pixel, const Frame *frame, Features *features) {
    for (int pattern = 0; pattern < PATTERNS; pattern++) {
        const Followers *followers = pixel->followers[pattern];
        int counts[NEITHER + 1] = {0};
        for (int i = 0; i < FOLLOWERS; i++)
            counts[side_of(frame, followers->indices[i])] += followers->counts[i];
        for (int side = 0; side < NEITHER; side++)
            features->followers[pattern][side] = (int16_t)integer_log(1 + 3 * counts[side]);
    }
    for (int i = 0; i < MATCHES; i++) {
        const Match *match = &pixel->matches[i];
        const int side = side_of(frame, match->index);
        const int lead = integer_log(64 + pixel->roughness) - integer_log(16 + match->misfit);
        if (side != NEITHER)
            features->matches[i].trust[side] = (int16_t)imax(ONE / 2 + (lead >> 1), ONE / 8);
        features->matches[i].gap = squeezed(gap_to(frame, match->brightness));
        features->matches[i].misfit = (int16_t)(squeezed(match->misfit) - ONE);
        features->matches[i].near_misfit = squeezed(match->near_misfit);
    }
}

static void describe_guess(const IndexModel *model, const Pixel *pixel, Features *features) {
    const History *history = &model->history;
    const int guess = pixel->guess, last = model->colour_count - 1;
    features->log_width = squeezed(
        abs(model->brightness[imin(guess + 1, last)] - model->brightness[imax(guess - 1, 0)]));
    for (int i = LEFT; i <= ABOVE; i++) {
        const int neighbour = pixel->neighbours[i];
        features->own[i] = (int16_t)(squeezed(history->surprise_totals[neighbour] + 7) -
                                     squeezed(history->surprises[neighbour][guess]));
        features->own[2 + i] = (int16_t)(ONE * (pixel->neighbours[4 + i] == guess));
    }
    features->own[4] = squeezed(last);
    features->own[5] = squeezed(model->run);
}

static void describe_parts(const IndexModel *model, const Pixel *pixel, const Frame *frame,
                           Features *features) {
    const int low = frame->question.low, middle = frame->question.middle,
              high = frame->question.high, *masses = pixel->masses;
    const int darker = frame->mirrored, lighter = !frame->mirrored;
    const int all = integer_log(masses[model->colour_count]);
    features->log_width = squeezed(abs(model->brightness[high - 1] - model->brightness[low]));
    features->own[darker] = (int16_t)(all - integer_log(masses[middle] - masses[low]));
    features->own[lighter] = (int16_t)(all - integer_log(masses[high] - masses[middle]));
    features->own[2 + darker] = squeezed(gap_to(frame, model->brightness[low]));
    features->own[2 + lighter] = squeezed(gap_to(frame, model->brightness[high - 1]));
    features->own[4] = squeezed(gap_to(frame, model->brightness[pixel->guess]));
    features->own[5] = squeezed(high - low);
}

void gic_describe_question(const IndexModel *model, const Pixel *pixel, Asked *asked) {
    const Question question = asked->question;
    const uint8_t *brightness = model->brightness;
    const int threshold = question.kind == OF_GUESS
                              ? 2 * brightness[pixel->guess]
                              : brightness[question.middle - 1] + brightness[question.middle];
    const int background = 2 * brightness[model->background];
    const Frame frame = {question, pixel->guess, threshold,
                         background == threshold ? threshold < 256 : background < threshold};
    Features features = {.constant = ONE};
    describe_neighbours(model, pixel, &frame, &features);
    describe_history(pixel, &frame, &features);
    if (question.kind == OF_GUESS) {
        describe_guess(model, pixel, &features);
    } else {
        describe_parts(model, pixel, &frame, &features);
    }
    asked->opposite = frame.mirrored && question.kind == OF_PARTS;
    memcpy(asked->features, &features, sizeof features);
}
