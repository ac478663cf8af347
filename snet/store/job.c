/* The wording of a term is part of the format, so this shares none with the messages. */
#include "snet/store/job.h"

#include "base/error.h"
#include "snet/task/stamps.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *word_for(enum snet_term_kind kind)
{
    switch (kind) {
    case SNET_IDENTITY:
        return "identity";
    case SNET_BOX:
        return "box";
    case SNET_FILTER:
        return "filter";
    case SNET_CELL:
        return "cell";
    case SNET_SERIAL:
        return "serial";
    case SNET_CHOICE:
        return "choice";
    case SNET_SPLIT:
        return "split";
    case SNET_STAR:
        return "star";
    case SNET_FEEDBACK:
        return "feedback";
    case SNET_REPLICATE:
        return "farm";
    case SNET_PIN:
        return "pin";
    case SNET_EACH_RANK:
        return "each rank";
    }
    return "";
}

static void add(struct snet_tape *tape, const char *before, const char *text)
{
    snet_tape_put(tape, before, strlen(before));
    snet_tape_put(tape, text, strlen(text));
}

static void add_number(struct snet_tape *tape, const char *before, size_t number)
{
    char text[32];
    snprintf(text, sizeof text, "%zu", number);
    add(tape, before, text);
}

static void add_labels(struct snet_tape *tape, const struct snet_labels *labels)
{
    add(tape, " (", labels->any ? "..." : "");
    for (size_t i = 0; i < labels->count; i++)
        add(tape, i ? "," : "", labels->names[i]);
    add(tape, ")", "");
}

static bool has_something_to_save(const weir_net *net)
{
    bool found = snet_state_of(net) == SNET_REAL_STATE || net->box.finish ||
                 (net->kind == SNET_BOX && !net->pattern_count);
    for (size_t i = 0; i < net->child_count && !found; i++)
        found = has_something_to_save(net->children[i]);
    return found;
}

/* A line for each term, before those inside it. The rank of a pin does not affect the results. */
static void describe(const weir_net *net, int ranks, struct snet_tape *tape)
{
    struct snet_block line = snet_tape_open_block(tape);
    add(tape, net->ordered ? "ordered " : "", word_for(net->kind));
    if (net->name)
        add(tape, " ", net->name);
    if (net->text)
        add(tape, " ", net->text);
    for (size_t i = 0; !net->text && i < net->pattern_count; i++)
        add_labels(tape, &net->patterns[i].labels);
    for (size_t i = 0; i < net->outputs.count; i++) {
        add(tape, i ? " |" : " ->", "");
        add_labels(tape, &net->outputs.variants[i]);
    }
    if (net->box.save)
        add(tape, " state ", "saved");
    else if (snet_state_of(net) == SNET_REAL_STATE && net->kind == SNET_BOX)
        add_number(tape, " state ", net->box.state_size);
    if (net->child_count)
        add_number(tape, " of ", net->child_count);
    if (net->kind == SNET_EACH_RANK && has_something_to_save(net)) {
        add_number(tape, ", on ", (size_t)ranks);
        add(tape, " ranks", "");
    }
    snet_tape_close_block(tape, line);
    for (size_t i = 0; i < net->child_count; i++)
        describe(net->children[i], ranks, tape);
}

static int stamp_inputs(const char *const *paths, struct snet_tape *job, weir_error *error)
{
    struct snet_stamps stamps = {0};
    int status = WEIR_OK;
    for (struct stat file; paths && *paths && status == WEIR_OK; paths++)
        if (stat(*paths, &file) == 0 && !snet_stamps_add(&stamps, *paths, &file))
            status = base_no_memory(error);
    snet_stamps_put(&stamps, job);
    snet_stamps_free(&stamps);
    return status;
}

int snet_describe_job(const struct snet_core *core, weir_net *const *nets, size_t count,
                      struct snet_tape *job, weir_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (nets[i])
            describe(nets[i], core->ranks, job);
    snet_tape_put_text(job, "");
    snet_tape_put_word(job, core->options.identity);
    int status = stamp_inputs(core->options.inputs, job, error);
    return status == WEIR_OK && job->failed ? base_no_memory(error) : status;
}

static int compare_nets(struct snet_tape *mine, struct snet_tape *saved, weir_error *error)
{
    int status = WEIR_OK;
    for (bool more = true; more && status == WEIR_OK;) {
        char *now = snet_tape_get_text(mine), *then = snet_tape_get_text(saved);
        if (!now || !then)
            status = saved->failed ? base_fail(error, "it is malformed") : base_no_memory(error);
        else if (strcmp(now, then) != 0)
            status =
                base_fail(error, "it is of another net, which has `%.300s` where this has `%.300s`",
                          *then ? then : "nothing", *now ? now : "nothing");
        more = now && *now;
        free(now);
        free(then);
    }
    return status;
}

static int compare_inputs(struct snet_tape *mine, struct snet_tape *saved, weir_error *error)
{
    struct snet_stamps now = {0}, then = {0};
    int status = snet_stamps_get(&then, saved, error);
    if (status == WEIR_OK)
        status = snet_stamps_get(&now, mine, error);
    for (size_t i = 0; status == WEIR_OK && i < now.by_path.capacity; i++) {
        const char *path = now.by_path.slots[i].key;
        if (path && !snet_table_find(&then.by_path, path))
            status = base_fail(error, "%s was not among its inputs", path);
    }
    if (status == WEIR_OK && now.by_path.count != then.by_path.count)
        status = base_fail(error, "it had %zu input files, and this run has %zu",
                           then.by_path.count, now.by_path.count);
    snet_stamps_free(&now);
    snet_stamps_free(&then);
    return status;
}

int snet_compare_jobs(const struct snet_tape *job, struct snet_tape *saved, weir_error *error)
{
    struct snet_tape mine = {0};
    snet_tape_copy(&mine, job);
    int status = mine.failed ? base_no_memory(error) : compare_nets(&mine, saved, error);
    if (status == WEIR_OK && snet_tape_get_word(&mine) != snet_tape_get_word(saved))
        status = base_fail(error, "the program had other arguments");
    if (status == WEIR_OK)
        status = compare_inputs(&mine, saved, error);
    snet_tape_free(&mine);
    return status;
}
