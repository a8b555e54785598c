/* An index is coded as answers to questions: is it the guess, and if not, is it in the darker or
 * the lighter part of the indices that remain? A small network gives each answer's probability.
 *
 * Its hidden layer is trained. Its output's weights start as trained, and then learn in the tile.
 */

#ifndef GIC_PALETTE_QUESTIONS_H
#define GIC_PALETTE_QUESTIONS_H

#include "syntax/palette/history.h"

/* The indices from `low` to below `high` remain, and those from `middle` on are the lighter part.
 */
typedef struct {
    QuestionKind kind;
    int low, middle, high;
} Question;

/* The network sees dark on light and light on dark alike, so it may answer the `opposite`. */
typedef struct {
    Question question;
    bool opposite;
    int16_t features[QUESTION_FEATURES];
    int16_t hidden[QUESTION_UNITS];
} Asked;

enum { KEPT_QUESTIONS = 24 };

typedef struct {
    const GicWeights *weights;
    const IndexPlane *plane;
    int colour_count;
    uint8_t brightness[MAX_COLOURS];
    int background; /* the index of the latest flat area */
    int run;        /* how many pixels in a row have had it */
    History history;
    int32_t outputs[QUESTION_KINDS][QUESTION_UNITS];
    /* An encoder asks about several indices before it codes one, and their questions overlap. */
    Asked asked[KEPT_QUESTIONS];
    int asked_count;
} IndexModel;

void gic_start_outputs(IndexModel *model);

/* Whether the index is other than the guess. */
static inline Question first_question(const IndexModel *model) {
    return (Question){OF_GUESS, 0, 0, model->colour_count};
}

/* Takes a question to the one that follows its answer, which for the first is true. False if only
 * `low` remains. */
bool gic_next_question(IndexModel *model, Pixel *pixel, bool answer, Question *question);

/* It lasts until the next call. */
const Asked *gic_ask(IndexModel *model, const Pixel *pixel, Question question);

/* Of the answer false. */
int gic_answer_frequency(const IndexModel *model, const Asked *asked);

void gic_learn_answer(IndexModel *model, const Asked *asked, int frequency, bool answer);

/* Sets the features and `opposite`. */
void gic_describe_question(const IndexModel *model, const Pixel *pixel, Asked *asked);

#endif
