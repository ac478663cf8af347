#include "snet/task/route.h"

#include "snet/task/broadcast.h"

#include <assert.h>

/* A record on its way through the steps. */
struct walk {
    struct snet_step *step;
    const struct snet_shape *shape; /* NULL once it has been written or dropped */
    const uint64_t *values;
    uint32_t lane, frame_count;
    uint32_t loop_level; /* of the outermost loop that it has gone round and not left, or 0 */
    int spare;           /* the buffer that `values` is not in */
    uint64_t buffers[2][SNET_MAX_LABELS];
    uint64_t frames[SNET_MAX_FRAMES];
};

/* Follows the frames and values of each record in `pending`, which is a stack. */
struct bookmark {
    struct snet_step *step;
    const struct snet_shape *shape;
    uint32_t lane, frame_count, loop_level;
};

enum { BOOKMARK_WORDS = sizeof(struct bookmark) / sizeof(uint64_t) };

static inline bool write_record(struct snet_task *task, struct snet_link *link,
                                const struct snet_shape *shape, const uint64_t *frames,
                                const uint64_t *values)
{
    uint64_t *place = link ? snet_start_record(task, link, shape, frames) : NULL;
    if (!place)
        return false;
    base_copy_words(place, values, shape->count);
    snet_end_record(task, link, shape, snet_payload(shape, values));
    return true;
}

/* These two set `*fault` if an expression has no value. */
static inline const struct snet_rule_arm *arm_for(const struct snet_rule *rule,
                                                  const uint64_t *values, const char **fault)
{
    const struct snet_rule_arm *arm = rule->arms;
    while (arm->condition && !snet_value_of(arm->condition, (const int64_t *)values, fault))
        arm++;
    return arm;
}

static inline void compute(const struct snet_rewrite *rewrite, const uint64_t *values,
                           uint64_t *output, const char **fault)
{
    const struct snet_computed *tag = rewrite->computes;
    snet_inherit(rewrite, values, output);
    for (const struct snet_computed *end = tag + rewrite->computed; tag < end; tag++)
        output[tag->to] = snet_value_of(&tag->expression, (const int64_t *)values, fault);
}

static bool postpone(struct snet_task *task, const struct walk *walk,
                     const struct snet_shape *shape, const uint64_t *values)
{
    struct base_words *pending = &task->pending;
    bool allowed = pending->end * sizeof *values < task->core->options.backlog_limit;
    size_t words = walk->frame_count + shape->count;
    uint64_t *place = allowed ? base_words_extend(pending, words + BOOKMARK_WORDS) : NULL;
    if (!place) {
        snet_release_values(shape, values);
        return allowed ? snet_task_no_memory(task) : snet_task_backlog(task, "a loop of filters");
    }
    base_copy_words(place, walk->frames, walk->frame_count);
    base_copy_words(place + walk->frame_count, values, shape->count);
    *(struct bookmark *)(place + words) =
        (struct bookmark){walk->step->next, shape, walk->lane, walk->frame_count, walk->loop_level};
    return true;
}

static void take_up(struct snet_task *task, struct walk *walk)
{
    struct base_words *pending = &task->pending;
    pending->end -= BOOKMARK_WORDS;
    struct bookmark mark = *(struct bookmark *)(pending->data + pending->end);
    pending->end -= mark.frame_count + mark.shape->count;
    const uint64_t *place = pending->data + pending->end;
    base_copy_words(walk->frames, place, mark.frame_count);
    base_copy_words(walk->buffers[0], place + mark.frame_count, mark.shape->count);
    walk->step = mark.step;
    walk->shape = mark.shape;
    walk->values = walk->buffers[0];
    walk->spare = 1;
    walk->lane = mark.lane;
    walk->frame_count = mark.frame_count;
    walk->loop_level = mark.loop_level;
}

/* The walk goes on with the filter's first record, and the others wait their turn. */
static inline bool filter(struct snet_task *task, struct walk *walk)
{
    const struct snet_rule *rule = snet_rule_for(task, walk->step, walk->shape);
    if (!rule || !rule->arms)
        return rule && snet_mismatch(task, walk->step->term, walk->shape, walk->values);
    const char *fault = NULL;
    const struct snet_rule_arm *arm = arm_for(rule, walk->values, &fault);
    const struct snet_rewrite *rewrites = arm->rewrites;
    uint64_t *output = walk->buffers[walk->spare];
    for (size_t i = arm->count; !fault && i-- > 0;) {
        compute(&rewrites[i], walk->values, output, &fault);
        if (fault)
            break;
        snet_share_inherited(&rewrites[i], output);
        if (i > 0 && !postpone(task, walk, rewrites[i].shape, output))
            return false;
    }
    if (fault)
        return snet_reject(task, walk->step->term, walk->shape, walk->values, fault);
    snet_release_values(walk->shape, walk->values);
    walk->shape = arm->count ? rewrites[0].shape : NULL;
    walk->values = output;
    walk->spare ^= 1;
    walk->step = walk->step->next;
    return true;
}

static inline bool choose(struct snet_task *task, struct walk *walk)
{
    const struct snet_rule *rule = snet_rule_for(task, walk->step, walk->shape);
    if (!rule || !rule->branch)
        return rule && snet_mismatch(task, walk->step->term, walk->shape, walk->values);
    walk->step = rule->branch;
    return true;
}

static inline void enter(struct walk *walk, uint32_t lane, uint64_t key)
{
    const struct snet_scope *scope = walk->step->scope;
    walk->lane = walk->lane * scope->lanes + lane;
    if (scope->key_frame >= 0)
        walk->frames[walk->frame_count++] = key;
    walk->step = walk->step->next;
}

static bool broadcast(struct snet_task *task, struct walk *walk)
{
    if (!snet_fan_out(task, walk->step->scope, walk->lane, walk->loop_level ? LPEL_LOOP : LPEL_DATA,
                      walk->shape, walk->frames, walk->values))
        return false;
    snet_release_values(walk->shape, walk->values);
    walk->shape = NULL;
    return true;
}

static inline bool split(struct snet_task *task, struct walk *walk)
{
    const struct snet_rule *rule = snet_rule_for(task, walk->step, walk->shape);
    if (LPEL_UNLIKELY(rule && rule->is_broadcast))
        return broadcast(task, walk);
    if (!rule || !rule->positions[0])
        return rule && snet_mismatch(task, walk->step->term, walk->shape, walk->values);
    uint64_t value = walk->values[rule->positions[0][0]];
    if (rule->positions[0][0] < walk->shape->fields)
        value = base_hash_bytes(snet_field_in(value)->data, snet_field_in(value)->size);
    enter(walk, snet_lane_of(task->core->graph, walk->step->scope, value), value);
    return true;
}

static bool deal(struct snet_task *task, struct walk *walk)
{
    struct snet_dealer *dealer = &task->dealer;
    const struct snet_scope *farm = walk->step->scope;
    if ((dealer->left <= 0 || dealer->farm != farm || dealer->around != walk->lane) &&
        !snet_choose_lane(task, farm, walk->lane, walk->loop_level ? LPEL_LOOP : LPEL_DATA,
                          snet_payload(walk->shape, walk->values)))
        return false;
    dealer->left--;
    enter(walk, dealer->lane, 0);
    return true;
}

static bool go_round(struct snet_task *task, struct walk *walk)
{
    const struct snet_step *step = walk->step;
    uint32_t lanes = step->scope ? step->scope->lanes : 1;
    if (step->scope && step->scope->key_frame >= 0)
        walk->frames[step->scope->key_frame]++;
    if ((walk->lane + 1) % lanes && !step->scope->is_chain) {
        walk->lane++;
    } else {
        walk->lane -= walk->lane % lanes;
        if (!walk->loop_level || step->loop_level < walk->loop_level)
            walk->loop_level = step->loop_level;
    }
    walk->step = step->next;
    return snet_keep_pace(task);
}

static void leave(const struct snet_step *step, uint32_t *lane, uint32_t *frame_count)
{
    if (step->scope) {
        *lane /= step->scope->lanes;
        *frame_count -= step->scope->key_frame >= 0;
    }
}

static void unmark(struct walk *walk)
{
    const struct snet_vertex *initialiser = walk->step->vertex;
    assert(walk->frame_count > 0); /* the origin */
    if (initialiser && walk->frames[walk->frame_count - 1] != snet_origin_of(initialiser)) {
        walk->step = walk->step->next;
        return;
    }
    walk->frame_count--;
    for (uint32_t i = 0; initialiser && i < initialiser->inner_frames; i++)
        walk->frames[walk->frame_count++] = SNET_UNCAUSED;
    walk->step = walk->step->matched;
}

static inline bool take_step(struct snet_task *task, struct walk *walk)
{
    struct snet_step *step = walk->step;
    switch (step->kind) {
    case SNET_STEP_FILTER:
        return filter(task, walk);
    case SNET_STEP_CHOICE:
        return choose(task, walk);
    case SNET_STEP_SPLIT:
        return split(task, walk);
    case SNET_STEP_DEAL:
        return deal(task, walk);
    case SNET_STEP_RANK:
        enter(walk, task->core->rank, 0);
        return true;
    case SNET_STEP_STAR:
        enter(walk, 0, 0);
        return true;
    case SNET_STEP_TEST: {
        int matched = snet_test(task, step, walk->shape, walk->values);
        walk->step = matched ? step->matched : step->next;
        return matched >= 0;
    }
    case SNET_STEP_MARK:
        walk->frames[walk->frame_count++] = 0;
        walk->step = step->next;
        return true;
    case SNET_STEP_UNMARK:
        unmark(walk);
        return true;
    case SNET_STEP_AGAIN:
        return go_round(task, walk);
    case SNET_STEP_LEAVE:
        leave(step, &walk->lane, &walk->frame_count);
        if (step->loop_level && walk->loop_level >= step->loop_level)
            walk->loop_level = 0;
        walk->step = step->next;
        return true;
    default:
        return snet_task_fail(task, "a record has nowhere to go");
    }
}

/* For a chain of cells, which reads what it sends to itself as soon as it can; see chain.c. */
static bool return_to_chain(struct snet_task *task, const struct walk *walk)
{
    if ((task->agenda.end + task->returned.end) * sizeof *walk->values >
        task->core->options.backlog_limit)
        return snet_task_backlog(task, "a loop of filters");
    uint64_t *record =
        base_words_extend(&task->returned, 1 + walk->frame_count + walk->shape->count);
    if (!record)
        return snet_task_no_memory(task);
    record[0] = (uintptr_t)walk->shape;
    base_copy_words(record + 1, walk->frames, walk->frame_count);
    base_copy_words(record + 1 + walk->frame_count, walk->values, walk->shape->count);
    return true;
}

/* On failure the walk still has the record's fields. */
static inline bool walk_to_task(struct snet_task *task, struct walk *walk)
{
    while (walk->step->kind != SNET_STEP_TASK) {
        if (!take_step(task, walk))
            return false;
        if (!walk->shape)
            return snet_keep_pace(task);
    }
    const struct snet_vertex *to = walk->step->vertex;
    if (to == task->vertex && to->chain && walk->loop_level == to->chain->loop_level)
        return return_to_chain(task, walk);
    struct snet_link *link =
        snet_link_to(task, to->first_task + walk->lane, walk->loop_level ? LPEL_LOOP : LPEL_DATA);
    return write_record(task, link, walk->shape, walk->frames, walk->values);
}

static bool walk_all(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                     const uint64_t *values, uint32_t lane)
{
    struct walk walk; /* not zeroed: it is large, and little of it is used */
    walk.step = task->first_step;
    walk.shape = shape;
    walk.values = values;
    walk.lane = task->first_lane + lane;
    walk.frame_count = task->first_frames;
    walk.loop_level = walk.spare = 0;
    base_copy_words(walk.frames, frames, walk.frame_count);
    for (bool good = true;; take_up(task, &walk)) {
        good = good && walk_to_task(task, &walk);
        if (!good && walk.shape)
            snet_release_values(walk.shape, walk.values);
        if (!task->pending.end)
            return good;
    }
}

/* One filter between two tasks usually makes one record, which can go straight into the batch.
 * Anything else, failures included, is left to the walk. */
__attribute__((noinline)) static bool filter_into_link(struct snet_task *task,
                                                       const struct snet_shape *shape,
                                                       const uint64_t *frames,
                                                       const uint64_t *values)
{
    const struct snet_rule *rule = snet_known_rule(task->first_step, shape);
    const char *fault = NULL;
    const struct snet_rule_arm *arm = rule && rule->arms ? arm_for(rule, values, &fault) : NULL;
    if (!arm || arm->count != 1)
        return walk_all(task, shape, frames, values, 0);
    const struct snet_rewrite *rewrite = arm->rewrites;
    uint64_t *output = snet_start_record(task, task->filtered, rewrite->shape, frames);
    if (output) {
        compute(rewrite, values, output, &fault);
        if (fault)
            return walk_all(task, shape, frames, values, 0);
        size_t payload = rewrite->tag_bytes + snet_share_inherited(rewrite, output);
        snet_end_record(task, task->filtered, rewrite->shape, payload);
    }
    snet_release_values(shape, values);
    return output;
}

__attribute__((noinline)) static bool write_directly(struct snet_task *task,
                                                     const struct snet_shape *shape,
                                                     const uint64_t *frames, const uint64_t *values)
{
    if (write_record(task, task->direct, shape, frames, values))
        return true;
    snet_release_values(shape, values);
    return false;
}

bool snet_route(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                const uint64_t *values, uint32_t lane)
{
    if (task->direct)
        return write_directly(task, shape, frames, values);
    return task->filtered ? filter_into_link(task, shape, frames, values)
                          : walk_all(task, shape, frames, values, lane);
}

bool snet_prepare_route(struct snet_task *task)
{
    const struct snet_vertex *vertex = task->vertex;
    uint32_t width = vertex->kind == SNET_VERTEX_ENTRY ? vertex->region->farm_width : 0;
    task->first_lane = width ? task->lane * width : task->lane;
    task->first_frames = vertex->closes ? vertex->closes->frame
                                        : vertex->frames + 2 * (vertex->kind == SNET_VERTEX_ENTRY);
    struct snet_step *step = vertex->output;
    for (; step->kind == SNET_STEP_LEAVE; step = step->next)
        leave(step, &task->first_lane, &task->first_frames);
    task->first_step = step;
    bool is_sink = vertex->kind == SNET_VERTEX_BOX && !vertex->term->outputs.count;
    struct snet_link **link = step->kind == SNET_STEP_FILTER ? &task->filtered : &task->direct;
    if (step->kind == SNET_STEP_FILTER)
        step = step->next;
    if (step->kind != SNET_STEP_TASK || width || is_sink)
        return true;
    *link = snet_link_to(task, step->vertex->first_task + task->first_lane, LPEL_DATA);
    return *link;
}

bool snet_send_token(struct snet_task *task, const uint64_t *frames)
{
    const struct snet_region *region = task->vertex->region;
    uint32_t lane = task->lane / (task->vertex->lanes / region->exit->lanes);
    struct snet_link *link = snet_link_to(task, region->exit->first_task + lane, LPEL_DATA);
    uint64_t *end = link ? snet_start_record(task, link, &snet_token, frames) : NULL;
    if (!end)
        return false;
    end[region->gathers ? -2 : -1] = task->remainder; /* only a key comes after the portion */
    snet_end_record(task, link, &snet_token, 0);
    return true;
}
