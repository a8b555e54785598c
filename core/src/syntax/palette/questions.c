#include "syntax/palette/questions.h"

enum {
    UNIT_FRACTION_BITS = 8,
    UNIT_CEILING = (QUESTION_UNIT_LIMIT << UNIT_FRACTION_BITS) - 1,
    OUTPUT_BITS = 20,
    OUTPUT_LIMIT = 1 << 24,
    LEARNING_SHIFT = 12,
};

void gic_start_outputs(IndexModel *model) {
    for (int kind = 0; kind < QUESTION_KINDS; kind++)
        for (int unit = 0; unit < QUESTION_UNITS; unit++)
            model->outputs[kind][unit] = model->weights->questions.outputs[kind][unit] *
                                         (1 << (OUTPUT_BITS - QUESTION_WEIGHT_BITS));
}

/* The parts are about equally likely, so that likely indices take few questions. */
bool gic_next_question(IndexModel *model, Pixel *pixel, bool answer, Question *question) {
    int low = answer ? question->middle : question->low;
    int high = answer ? question->high : question->middle;
    low += low == pixel->guess;
    high -= high - 1 == pixel->guess;
    *question = (Question){OF_PARTS, low, low + 1, high};
    if (high - low < 2) return false;
    gic_weigh_indices(&model->history, model->colour_count, pixel);
    const int *masses = pixel->masses, both_ends = masses[low] + masses[high];
    while (question->middle < high - 1 &&
           masses[question->middle] + masses[question->middle + 1] < both_ends)
        question->middle++;
    return true;
}

const Asked *gic_ask(IndexModel *model, const Pixel *pixel, Question question) {
    for (const Asked *asked = model->asked; asked < model->asked + model->asked_count; asked++)
        if (!memcmp(&asked->question, &question, sizeof question)) return asked;
    model->asked_count = imin(model->asked_count + 1, KEPT_QUESTIONS);
    Asked *asked = &model->asked[model->asked_count - 1];
    asked->question = question;
    gic_describe_question(model, pixel, asked);

    const Dsp *dsp = &model->weights->dsp;
    const Matrix layer = {model->weights->questions.hidden[question.kind], QUESTION_FEATURES,
                          QUESTION_UNITS};
    ALIGNED int32_t sums[QUESTION_UNITS];
    dsp->multiply(&layer, asked->features, NULL, sums);
    dsp->narrow(sums, QUESTION_UNITS,
                QUESTION_FEATURE_BITS + QUESTION_WEIGHT_BITS - UNIT_FRACTION_BITS, asked->hidden);
    for (int unit = 0; unit < QUESTION_UNITS; unit++)
        asked->hidden[unit] = (int16_t)iclamp(asked->hidden[unit], 0, UNIT_CEILING);
    return asked;
}

int gic_answer_frequency(const IndexModel *model, const Asked *asked) {
    enum { KEPT_BITS = QUESTION_WEIGHT_BITS - 2, MAX_LOG_ODDS = 13 * OCTAVE };
    const int32_t *outputs = model->outputs[asked->question.kind];
    int32_t sum = 0;
    for (int unit = 0; unit < QUESTION_UNITS; unit++)
        sum += (int16_t)(outputs[unit] >> (OUTPUT_BITS - KEPT_BITS)) * asked->hidden[unit];
    const int log_odds = narrow(sum, KEPT_BITS + UNIT_FRACTION_BITS - OCTAVE_BITS);
    return frequency_at(asked->opposite ? log_odds : -log_odds, MAX_LOG_ODDS);
}

/* A step of gradient descent on the answer's bits. */
void gic_learn_answer(IndexModel *model, const Asked *asked, int frequency, bool answer) {
    const int surprise = answer ? frequency : frequency - CERTAIN;
    const int16_t error = (int16_t)(asked->opposite ? -surprise : surprise);
    int32_t *outputs = model->outputs[asked->question.kind];
    for (int unit = 0; unit < QUESTION_UNITS; unit++) {
        const int step =
            (error * asked->hidden[unit] + (1 << (LEARNING_SHIFT - 1))) >> LEARNING_SHIFT;
        outputs[unit] = iclamp(outputs[unit] + step, -OUTPUT_LIMIT, OUTPUT_LIMIT);
    }
}
