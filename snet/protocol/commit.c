#include "snet/protocol/commit.h"

#include "base/random.h"

#include <stdlib.h>

/* Two files with the same identity are on one host and would get one name. */
struct listed_file {
    uint64_t identity, rank;
    uint64_t path; /* where in `paths` */
};

enum { LISTED_WORDS = sizeof(struct listed_file) / sizeof(uint64_t) };

void snet_commit_prepare(struct snet_commit *commit)
{
    struct snet_core *core = commit->core;
    struct snet_staged *staged = commit->staged;
    weir_error error;
    if (!staged->files.end || snet_status_of(core) != WEIR_OK)
        return;
    if (snet_staged_seal(staged, &error) != WEIR_OK) {
        snet_fail(core, "rank %d: %s", core->rank, error.message);
        return;
    }
    commit->prepared = core->rank != 0;
    struct base_words *message = snet_begin(core, SNET_PREPARED);
    base_put(message, staged->files.end);
    for (size_t i = 0; i < staged->files.end; i++) {
        base_put(message, base_output_identity(snet_staged_file(staged, i)));
        base_put_text(message, base_output_name(snet_staged_file(staged, i)));
    }
    snet_send(core, 0);
}

static void on_prepared(void *module, struct snet_incoming *message)
{
    struct snet_commit *commit = module;
    struct snet_core *core = commit->core;
    struct base_reader *words = &message->words;
    words->failed |= core->rank != 0 || commit->started;
    for (uint64_t left = base_get_below(words, words->left); left > 0 && !words->failed; left--) {
        uint64_t identity = base_get(words);
        const char *path = base_get_text(words);
        if (words->failed || !identity)
            continue;
        struct listed_file file = {identity + base_mix(core->members[message->from].host),
                                   message->from, commit->paths.end};
        base_put_bytes(&commit->identities, &file, sizeof file);
        base_put_text(&commit->paths, path);
    }
    if (message->from != 0)
        base_put(&commit->ranks, message->from);
    if (commit->ranks.failed || commit->identities.failed || commit->paths.failed)
        snet_fail(core, "out of memory");
}

static int compare_files(const void *left, const void *right)
{
    const struct listed_file *a = left, *b = right;
    return a->identity != b->identity ? (a->identity > b->identity) - (a->identity < b->identity)
                                      : (a->rank > b->rank) - (a->rank < b->rank);
}

/* One of the two would be lost without a word. */
static void refuse_clashes(struct snet_commit *commit)
{
    struct listed_file *files = (struct listed_file *)commit->identities.data;
    size_t count = commit->identities.end / LISTED_WORDS;
    if (count)
        qsort(files, count, sizeof *files, compare_files);
    for (size_t i = 1; i < count; i++) {
        if (files[i].identity != files[i - 1].identity)
            continue;
        struct base_reader path = {commit->paths.data + files[i].path,
                                   commit->paths.end - files[i].path, false};
        snet_fail(commit->core,
                  "%s: weir_create made this file twice, on rank %d and on rank %d; give each its "
                  "own name",
                  base_get_text(&path), (int)files[i - 1].rank, (int)files[i].rank);
        return;
    }
}

static bool publish(struct snet_commit *commit)
{
    weir_error error;
    if (snet_status_of(commit->core) == WEIR_OK && snet_staged_publish(commit->staged, &error))
        snet_fail(commit->core, "rank %d: %s", commit->core->rank, error.message);
    return snet_status_of(commit->core) == WEIR_OK;
}

void snet_commit_start(struct snet_commit *commit)
{
    struct snet_core *core = commit->core;
    commit->started = true;
    refuse_clashes(commit);
    if (snet_status_of(core) != WEIR_OK)
        return;
    commit->answers_due = commit->ranks.end;
    snet_begin(core, SNET_COMMIT);
    for (size_t i = 0; i < commit->ranks.end; i++)
        snet_send(core, (int)commit->ranks.data[i]);
    if (!commit->answers_due && publish(commit))
        commit->done(commit->context);
}

static void on_commit(void *module, struct snet_incoming *message)
{
    struct snet_commit *commit = module;
    if ((message->words.failed |= message->from != 0 || !commit->prepared || message->words.left))
        return;
    commit->prepared = false;
    if (!publish(commit))
        return;
    snet_begin(commit->core, SNET_COMMITTED);
    snet_send(commit->core, 0);
}

static void on_committed(void *module, struct snet_incoming *message)
{
    struct snet_commit *commit = module;
    if ((message->words.failed |= !commit->answers_due || message->words.left))
        return;
    if (--commit->answers_due == 0 && publish(commit))
        commit->done(commit->context);
}

void snet_commit_open(struct snet_commit *commit, struct snet_core *core,
                      struct snet_staged *staged, void (*done)(void *context), void *context)
{
    *commit = (struct snet_commit){core, staged, .done = done, .context = context};
    snet_handle(core, SNET_PREPARED, on_prepared, commit);
    snet_handle(core, SNET_COMMIT, on_commit, commit);
    snet_handle(core, SNET_COMMITTED, on_committed, commit);
}

void snet_commit_free(struct snet_commit *commit)
{
    base_words_free(&commit->ranks);
    base_words_free(&commit->identities);
    base_words_free(&commit->paths);
}
