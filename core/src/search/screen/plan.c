#include "search/screen/plan.h"

#include "search/eye/harm.h"
#include "search/screen/chooser.h"
#include "search/screen/copies.h"
#include "search/screen/regions.h"

/* Art of so few colours is exact at this step, in grey levels, and at any finer one. */
enum { FEW_COLOURS = 32, EXACT_STEP = 20 };

typedef struct {
    const Task *task;
    Screen *screen;
    const Map *map;
    Look *looks;
    uint32_t *hashes;
    Groups groups;
    Survey survey;
    Buffer indices; /* their intervals */
} Plan;

/* A photograph has a few such patches too, at the edges of its highlights. */
static bool is_artwork(const Plan *plan) {
    enum { LEAST_SHARE = 32 };
    int drawn = 0, uneven = 0;
    for (const Look *look = plan->looks; look < plan->looks + patch_count(plan->map); look++) {
        drawn += is_drawn(look);
        uneven += !is_flat_patch(look);
    }
    return drawn > uneven / LEAST_SHARE;
}

static bool has_few_colours(const Pixels *pixels) {
    Counted slots[4 * FEW_COLOURS] = {{0}};
    const Counter counter = {slots, integer_log(COUNT_OF(slots)) / OCTAVE};
    int distinct = 0;
    for (int y = 0; y < pixels->size.height; y++)
        for (int x = 0; x < pixels->size.width; x++)
            if (slots[count_in(&counter, rgb_at(pixels, y, x))].count == 1 &&
                ++distinct > FEW_COLOURS)
                return false;
    return true;
}

static bool is_worth_trying(const Plan *plan, int patch) {
    const Vicinity around = vicinity_of(plan->map, patch, 2);
    int drawn = 0;
    for (int row = around.top; row < around.bottom; row++)
        for (int column = around.left; column < around.right; column++)
            drawn += is_drawn(&plan->looks[row * plan->map->columns + column]);
    return plan->looks[patch].is_plain || drawn;
}

/* Chooses the palette and the indices for the map as it stands. Without groups they are exact. */
static bool paint(Plan *plan, const Groups *groups, const IndexLog *log) {
    const Subject subject = {plan->task, plan->map, plan->looks, groups};
    plan->indices.size = 0;
    plan->screen->palette.count = 0;
    return !gic_map_has(plan->map, IN_PALETTE) ||
           (gic_choose_palette(&subject, &plan->screen->palette) &&
            gic_write_indices(&subject, plan->screen, log, &plan->indices));
}

static double bits_in(const Buffer *list) {
    const Interval *intervals = (const void *)list->data;
    double bits = 0;
    for (size_t i = 0; i < list->size / sizeof *intervals; i++)
        bits += bits_of(intervals[i].end - intervals[i].start);
    return bits;
}

/* Codes the indices as noise, if that is cheaper. */
static void try_as_noise(Plan *plan) {
    Screen *screen = plan->screen;
    Buffer noise = {0};
    Coder writer = new_writer(&noise);
    gic_code_noise(&writer, plan->map, &screen->palette, &screen->plane);
    screen->is_noise = noise.failed || bits_in(&noise) < bits_in(&plan->indices);
    gic_free(screen->is_noise ? plan->indices.data : noise.data);
    if (screen->is_noise) plan->indices = noise;
}

static bool paint_exactly(Plan *plan, bool everything) {
    for (int patch = 0; patch < patch_count(plan->map); patch++)
        plan->map->patches[patch].mode =
            everything || plan->looks[patch].is_background ? IN_PALETTE : IN_BLOCKS;
    return paint(plan, NULL, NULL);
}

static bool need_survey(Plan *plan) {
    return plan->survey.costs || gic_survey(plan->task, plan->map, &plan->survey);
}

static bool need_hashes(Plan *plan) {
    if (!plan->hashes) plan->hashes = gic_hash_windows(plan->task->pixels);
    return plan->hashes;
}

static float harm_of_painting(const Plan *plan, Area area) {
    const Task *task = plan->task;
    float harm = 0;
    for (int plane = 0; plane < task->pixels->size.planes; plane++) {
        const Axis axis = gic_axis_of(&task->preamble->colour, plane);
        int16_t own[PATCH * PATCH + OVERREACH] = {0}, painted[PATCH * PATCH + OVERREACH] = {0};
        for (int y = 0; y < area.height; y++) {
            gic_read_samples(task->pixels, &axis, area.y + y, area.x, area.width, own + y * PATCH);
            for (int x = 0; x < area.width; x++)
                painted[y * PATCH + x] =
                    sample_along(&axis, painted_at(plan->screen, area.y + y, area.x + x), 1);
        }
        harm += (float)gic_harm(&task->encoder->weights->dsp, task->sensitivity, plane, area,
                                (Pair){own, painted, PATCH}, 0)
                    .all;
    }
    return harm;
}

/* With each group's bits shared evenly, or no letter's first use would ever pay. */
static float cost_in_palette(const Plan *plan, int patch) {
    const Area area = area_of(plan->map, patch);
    float bits = 0;
    int errors = 0;
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++) {
            const Group *group = group_at(&plan->groups, y, x);
            bits += group->sum / (float)group->count;
            errors +=
                squared_error(rgb_at(plan->task->pixels, y, x), painted_at(plan->screen, y, x));
        }
    }
    if (errors && plan->task->sensitivity) return bits + harm_of_painting(plan, area);
    return bits + (float)errors * bits_per_error(plan->task);
}

/* Paints all the map's palette patches, and finds what each saves against blocks. */
static bool try_palette(Plan *plan, float *savings) {
    const TileSize size = plan->map->size;
    const IndexLog log = {gic_allocate((uint64_t)size.height * (uint64_t)size.width, sizeof(float)),
                          NULL};
    const bool done = log.bits && need_hashes(plan) && need_survey(plan) &&
                      gic_group_pixels(plan->hashes, plan->map, &plan->groups) &&
                      paint(plan, &plan->groups, &log);
    const float *bits = log.bits;
    for (int y = 0; done && y < size.height; y++)
        for (int x = 0; x < size.width; x++, bits++)
            if (*bits) group_at(&plan->groups, y, x)->sum += *bits;
    gic_free(log.bits);
    for (int patch = 0; done && patch < patch_count(plan->map); patch++) {
        const bool tried = plan->map->patches[patch].mode == IN_PALETTE;
        Look *look = &plan->looks[patch];
        look->is_frail =
            tried && has_strokes(look) && look->is_plain && gic_is_wiped_out(&plan->survey, patch);
        savings[patch] = !tried ? -DECISIVE
                         : look->is_background
                             ? DECISIVE
                             : plan->survey.costs[patch] - cost_in_palette(plan, patch);
    }
    return done;
}

static int count_palette_patches(const Map *map) {
    int count = 0;
    for (int patch = 0; patch < patch_count(map); patch++)
        count += map->patches[patch].mode == IN_PALETTE;
    return count;
}

static bool paint_what_pays(Plan *plan, bool try_everything) {
    const float colour_bits = 12;
    for (int patch = 0; patch < patch_count(plan->map); patch++)
        plan->map->patches[patch].mode =
            try_everything || is_worth_trying(plan, patch) ? IN_PALETTE : IN_BLOCKS;
    float *savings = gic_allocate_unset((uint64_t)patch_count(plan->map), sizeof *savings), total;
    const bool is_tried = savings && try_palette(plan, savings);
    const int tried = count_palette_patches(plan->map);
    const bool chosen = is_tried && gic_choose_regions(plan->map, plan->looks, savings, &total);
    gic_free(savings);
    if (!chosen) return false;
    if (total < colour_bits * (float)plan->screen->palette.count) return paint_exactly(plan, false);
    return count_palette_patches(plan->map) == tried || paint(plan, &plan->groups, NULL);
}

static bool plan_palette(Plan *plan) {
    const bool is_art = is_artwork(plan), has_few = has_few_colours(plan->task->pixels);
    if (!is_art && !has_few) return paint_exactly(plan, false);
    const bool is_fine = plan->task->plain_code <= EXACT_STEP << STEP_BITS;
    if (!is_art || !has_few || !is_fine) return paint_what_pays(plan, has_few);
    if (!paint_exactly(plan, true)) return false;
    try_as_noise(plan);
    return true;
}

/* A few repeats would not repay the survey's time. */
static bool plan_copies(Plan *plan) {
    enum { LEAST_SHARE = 200 };
    if (count_palette_patches(plan->map) == patch_count(plan->map)) return true;
    Vector *sources =
        need_hashes(plan) ? gic_find_sources(plan->hashes, plan->map, plan->looks) : NULL;
    if (!sources) return false;
    int found = 0;
    for (int patch = 0; patch < patch_count(plan->map); patch++)
        found +=
            plan->map->patches[patch].mode == IN_BLOCKS && !is_same(sources[patch], (Vector){0, 0});
    const bool is_promising = plan->survey.costs || found > patch_count(plan->map) / LEAST_SHARE;
    bool ready = !is_promising || need_survey(plan);
    if (is_promising && ready) {
        gic_draw_palette(plan->screen, &plan->task->preamble->colour,
                         &plan->survey.planes.canvas.planes);
        ready = gic_choose_copies(&plan->survey, plan->screen, sources);
    }
    gic_free(sources);
    return ready;
}

static bool make_plan(Plan *plan) {
    const Recipe *recipe = &plan->task->encoder->weights->recipe;
    Map *map = &plan->screen->map;
    if (!gic_new_map(plan->task->pixels->size, map)) return false;
    plan->looks = gic_look_at(plan->task->pixels, map);
    if (!plan->looks || (recipe->palette && !plan_palette(plan)) ||
        (recipe->block_copy && !plan_copies(plan)))
        return false;
    if (!gic_map_has(map, IN_PALETTE) && !gic_map_has_copies(map)) gic_free_screen(plan->screen);
    return true;
}

bool gic_write_screen(const Task *task, Screen *screen, Buffer *intervals) {
    const Recipe *recipe = &task->encoder->weights->recipe;
    *screen = (Screen){0};
    Plan plan = {.task = task, .screen = screen, .map = &screen->map};
    Coder writer = new_writer(intervals);
    const bool has_tools = has_screen_tools(recipe) && task->request->palette;
    const bool done = (!has_tools || make_plan(&plan)) &&
                      gic_code_layout(&writer, recipe, task->pixels->size, screen) == GIC_OK;
    append_buffer(intervals, &plan.indices);
    gic_free(plan.indices.data);
    gic_free_survey(&plan.survey);
    gic_free_groups(&plan.groups);
    gic_free(plan.hashes);
    gic_free(plan.looks);
    return done;
}
