#include "apps/synth/net.h"

#include "apps/common/quantity.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { RECORDS_PER_MARK = 4096 }; /* a resumed run skips as many in microseconds */

/* Plain data, so it moves with its task and needs no save or load. */
typedef struct progress {
    uint64_t hash, records;
} progress;

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int count(weir_call *call)
{
    const supply input = *(supply *)weir_context(call);
    const double start = seconds_now();
    int64_t *marked = weir_state(call), first = *marked;
    weir_progress(call, -1, (double)(input.records - first));
    int status = WEIR_OK;
    for (int64_t n = first; n < input.records && status == WEIR_OK; n++) {
        double early = input.rate ? start + (double)(n - first) / input.rate - seconds_now() : 0;
        status = early > 0 ? weir_sleep(call, early) : WEIR_OK;
        if (status == WEIR_OK && (input.rate || n % RECORDS_PER_MARK == 0)) {
            *marked = n;
            status = weir_mark(call);
        }
        if (status == WEIR_OK)
            status = weir_emit(call, 0, n);
    }
    return status;
}

static inline uint64_t absorb(weir_call *call, cargo input, progress *so_far)
{
    if (input.data) {
        const weir_field *data = weir_get(call, 0);
        so_far->hash = fold_bytes(so_far->hash, weir_data(data), weir_size(data));
    }
    if (input.hash)
        so_far->hash = fold_word(so_far->hash, weir_tag(call, input.data));
    return so_far->hash;
}

static int work(weir_call *call)
{
    const stage *self = weir_context(call);
    progress *so_far = weir_state(call);
    stage_cost cost = self->cost[so_far->records++ >= self->shift];
    int64_t start = cost.nanoseconds ? burn_start(&cost) : 0;

    int64_t hash = (int64_t)absorb(call, self->input, so_far);
    weir_field *data = self->output.data ? weir_field_new(NULL, cost.bytes) : NULL;
    if (data)
        fill_bytes(hash, weir_data(data), cost.bytes);
    if (cost.nanoseconds)
        burn_rest(&cost, start);

    if (!self->output.data)
        return weir_emit(call, 0, hash);
    return self->output.hash ? weir_emit(call, 0, data, hash) : weir_emit(call, 0, data);
}

static int digest(weir_call *call)
{
    absorb(call, *(cargo *)weir_context(call), weir_state(call));
    return WEIR_OK;
}

static int print_digest(weir_call *call)
{
    return weir_printf(call, "%016" PRIx64 "\n", ((progress *)weir_state(call))->hash);
}

static const char *labels(cargo carried)
{
    return !carried.data ? "(<hash>)" : carried.hash ? "(data, <hash>)" : "(data)";
}

weir_net *build_source(const char *name, supply *input)
{
    return weir_box_with(.name = name, .signature = "-> (<hash>)", .call = count, .context = input,
                         .state_size = sizeof(int64_t), .flags = WEIR_RESUMABLE);
}

weir_net *build_synth_net(stage *stages, size_t stage_count, supply *input)
{
    char name[32], signature[64];
    weir_net *net = build_source("source", input);
    cargo carried = {.hash = true};
    for (stage *next = stages; next < stages + stage_count; next++) {
        size_t before = next->cost[0].bytes, after = next->cost[1].bytes;
        next->input = carried;
        next->output = carried = (cargo){before || after, before < 8 || after < 8};
        snprintf(name, sizeof name, "stage%td", next - stages);
        snprintf(signature, sizeof signature, "%s -> %s", labels(next->input), labels(carried));
        net = weir_serial(net, weir_box_with(.name = name, .signature = signature, .call = work,
                                             .context = next, .state_size = sizeof(progress)));
    }
    snprintf(signature, sizeof signature, "%s ->", labels(carried));
    return weir_serial(net, weir_box_with(.name = "sink", .signature = signature, .call = digest,
                                          .context = &stages[stage_count - 1].output,
                                          .state_size = sizeof(progress), .finish = print_digest));
}

size_t read_stages(const command *line, const char *spec, const char *shift, stage **stages)
{
    char problem[200], record[24];
    stage_cost *before, *after;
    size_t stage_count = parse_stages(spec, &before, problem, sizeof problem);
    if (!stage_count)
        command_misused(line, "--stages: %s", problem);
    int64_t from = INT64_MAX;
    if (shift) {
        snprintf(record, sizeof record, "%.*s", (int)strcspn(shift, ":"), shift);
        if (!strchr(shift, ':') || !parse_integer(record, &from) || from < 0)
            command_misused(line, "--shift: \"%s\" is not of the form RECORD:SPEC", shift);
        spec = strchr(shift, ':') + 1;
    }
    size_t shifted = parse_stages(spec, &after, problem, sizeof problem);
    if (!shifted)
        command_misused(line, "--shift: %s", problem);
    if (shifted != stage_count)
        command_misused(line, "--shift has %zu stages, but --stages has %zu", shifted, stage_count);
    stage_overruns overruns = measure_overruns();
    calibrate_stages(before, stage_count, overruns);
    calibrate_stages(after, stage_count, overruns);
    if (!(*stages = calloc(stage_count, sizeof **stages)))
        command_failed(line, "out of memory");
    for (size_t i = 0; i < stage_count; i++)
        (*stages)[i] = (stage){.cost = {before[i], after[i]}, .shift = from};
    free(before);
    free(after);
    return stage_count;
}
