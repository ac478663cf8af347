/* The boxes that touch files. They all run on the first rank. */
#include "net.h"

#include "picture.h"
#include "save.h"

#include <inttypes.h>
#include <string.h>

/* Reads `size` bytes, or as many as are left. */
static int read_fully(weir_call *call, char *data, size_t size, size_t *total)
{
    const mti_job *job = weir_context(call);
    int status = WEIR_OK;
    size_t got = 1;
    for (*total = 0; !status && *total < size && got; *total += got)
        status = weir_read(call, job->input, job->name, data + *total, size - *total, &got);
    return status;
}

static int skip_header(weir_call *call)
{
    const mti_job *job = weir_context(call);
    char ignored[4096];
    for (size_t left = job->header_bytes, got; left; left -= got) {
        int status = read_fully(call, ignored, left < sizeof ignored ? left : sizeof ignored, &got);
        if (status)
            return status;
        if (!got)
            return weir_fail(call, "%s: ends within its header", job->name);
    }
    return WEIR_OK;
}

/* Fewer pulses would give other Doppler bins, so part of an interval cannot be used. */
static int end_of_input(weir_call *call, int64_t intervals, size_t left_over)
{
    const mti_job *job = weir_context(call);
    size_t needed = mti_interval_bytes(&job->radar);
    if (!intervals)
        return weir_fail(call, "%s: has %zu bytes of samples, but one interval takes %zu",
                         job->name, left_over, needed);
    if (left_over)
        fprintf(stderr,
                "weir-mti: warning: %s: interval %" PRId64
                " is incomplete (%zu of %zu bytes), and was not searched\n",
                job->name, intervals, left_over, needed);
    return WEIR_OK;
}

static int read_intervals(weir_call *call)
{
    const mti_job *job = weir_context(call);
    size_t size = mti_interval_bytes(&job->radar), got = 0;
    weir_progress(call, -1, (double)job->input_size / size);
    int status = skip_header(call);
    for (int64_t interval = 0; !status; interval++) {
        weir_field *samples = weir_field_new(NULL, size);
        if (!samples)
            return weir_fail(call, "out of memory");
        status = read_fully(call, weir_data(samples), size, &got);
        if (status || got < size) {
            weir_field_release(samples);
            return status ? status : end_of_input(call, interval, got);
        }
        status = weir_emit(call, 0, samples, weir_field_new(&job->radar, sizeof job->radar),
                           weir_field_new(job->name, strlen(job->name) + 1), interval);
    }
    return status;
}

weir_net *mti_read_box(mti_job *job)
{
    return weir_box_with(.name = "read", .signature = "-> (samples,radar,file,<interval>)",
                         .call = read_intervals, .context = job);
}

static int draw(weir_call *call)
{
    const mti_job *job = weir_context(call);
    mti_picture **picture = weir_state(call);
    const weir_field *targets = weir_get(call, 0);
    if (!*picture)
        *picture = mti_picture_new(&job->radar);
    if (!*picture)
        return weir_fail(call, "out of memory");
    mti_picture_add(*picture, weir_data(weir_get(call, 1)), weir_data(targets),
                    weir_size(targets) / sizeof(mti_target));
    return weir_emit(call, 0, targets);
}

static bool write_picture(FILE *file, void *picture)
{
    return mti_picture_write(picture, file);
}

static int finish_picture(weir_call *call)
{
    const mti_job *job = weir_context(call);
    mti_picture **picture = weir_state(call);
    char problem[MTI_PROBLEM_SIZE];
    if (*picture && !mti_save(job->picture, write_picture, *picture, problem))
        return weir_fail(call, "%s", problem);
    return WEIR_OK;
}

static void free_picture(void *state, void *context)
{
    (void)context;
    mti_picture_free(*(mti_picture **)state);
}

weir_net *mti_draw_box(mti_job *job)
{
    return weir_box_with(.name = "draw", .signature = "(targets,map) -> (targets)", .call = draw,
                         .context = job, .state_size = sizeof(mti_picture *),
                         .finish = finish_picture, .destroy = free_picture,
                         .flags = WEIR_ON_FIRST_RANK);
}

static int write_rows(weir_call *call)
{
    const mti_target *targets = weir_data(weir_get(call, 0));
    size_t count = weir_size(weir_get(call, 0)) / sizeof *targets;
    int64_t interval = weir_tag(call, 2);
    int status = interval == 0 ? weir_printf(call, MTI_CSV_HEADER) : WEIR_OK;
    for (size_t i = 0; i < count && !status; i++) {
        char row[MTI_ROW_SIZE];
        mti_format_row(row, weir_data(weir_get(call, 1)), interval, &targets[i]);
        status = weir_printf(call, "%s", row);
    }
    return status;
}

weir_net *mti_write_box(void)
{
    return weir_box("write", "(targets,radar,<interval>) ->", write_rows);
}
