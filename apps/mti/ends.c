/* The boxes that touch files. They all run on the first rank. */
#include "net.h"

#include "intervals.h"
#include "picture.h"
#include "save.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    weir_call *call;
    int file;   /* unless the samples are in an archive */
    int status; /* of the last read from that file */
    char problem[MTI_PROBLEM_SIZE];
} source;

static ptrdiff_t read_samples(void *context, void *buffer, size_t size)
{
    source *self = context;
    const mti_job *job = weir_context(self->call);
    if (job->archive) {
        ptrdiff_t unpacked = mti_archive_read(job->archive, buffer, size);
        if (unpacked < 0)
            mti_archive_refuse(job->archive, self->problem);
        return unpacked;
    }
    size_t got;
    self->status = weir_read(self->call, self->file, job->name, buffer, size, &got);
    return self->status ? -1 : (ptrdiff_t)got;
}

/* As when an archive is piped in. A tar's headers would shift every range, and compressed bytes
 * would pass for an empty scene. No mark is under four bytes, so that samples do not match one. */
static bool check_unpacked(const weir_field *samples, char *problem)
{
    static const struct {
        size_t at, size;
        const char *mark, *format;
    } marks[] = {{257, 5, "ustar", "tar"},
                 {0, 4, "PK\3\4", "zip"},
                 {0, 4, "\x1f\x8b\x08\x00", "gzip"},
                 {0, 4, "\x1f\x8b\x08\x08", "gzip"}, /* with the file's name */
                 {4, 6, "1AY&SY", "bzip2"},
                 {0, 5, "\3757zXZ", "xz"},
                 {0, 4, "\x28\xb5\x2f\xfd", "zstd"}};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (weir_size(samples) >= marks[i].at + marks[i].size &&
            !memcmp((const char *)weir_data(samples) + marks[i].at, marks[i].mark, marks[i].size))
            return mti_refuse(problem,
                              "is a %s archive, not samples; give its name as the recording if it "
                              "holds the metadata too, and otherwise unpack it",
                              marks[i].format);
    return true;
}

/* Returns WEIR_END after the last. */
static int emit_interval(source *from, mti_reader *reader)
{
    weir_call *call = from->call;
    const mti_job *job = weir_context(call);
    mti_radar radar = job->recording.radar;
    weir_field *samples = weir_field_new(NULL, mti_interval_bytes(&radar));
    if (!samples)
        return weir_fail(call, "out of memory");
    mti_interval interval;
    int status = mti_reader_next(reader, weir_data(samples), &interval, from->problem);
    if (!status && !interval.index && !check_unpacked(samples, from->problem))
        status = WEIR_FAILED;
    if (status) {
        weir_field_release(samples);
        if (from->status || status == WEIR_END)
            return from->status ? from->status : WEIR_END;
        return weir_fail(call, "%s: %s", job->name, from->problem);
    }
    radar.frequency = interval.frequency;
    return weir_emit(call, 0, samples, weir_field_new(&radar, sizeof radar),
                     weir_field_new(job->name, strlen(job->name) + 1),
                     weir_field_new(interval.blind, interval.blind ? radar.ranges : 0),
                     interval.index);
}

static int read_intervals(weir_call *call)
{
    const mti_job *job = weir_context(call);
    const mti_recording *recording = &job->recording;
    weir_progress(call, -1, (double)job->input_size / mti_interval_bytes(&recording->radar));
    source from = {.call = call, .file = STDIN_FILENO};
    int status =
        job->samples ? weir_open(call, job->samples, job->name, O_RDONLY, &from.file) : WEIR_OK;
    if (status)
        return status;
    mti_warnings warnings = {.name = job->name, .output = stderr};
    mti_reader *reader =
        mti_reader_new(&recording->radar, &recording->layout, read_samples, &from, &warnings);
    status = reader ? WEIR_OK : weir_fail(call, "out of memory");
    while (!status)
        status = emit_interval(&from, reader);
    mti_reader_free(reader);
    if (job->samples)
        close(from.file);
    return status == WEIR_END ? WEIR_OK : status;
}

weir_net *mti_read_box(mti_job *job)
{
    return weir_box_with(.name = "read", .signature = "-> (samples,radar,file,blind,<interval>)",
                         .call = read_intervals, .context = job);
}

static int draw(weir_call *call)
{
    const mti_job *job = weir_context(call);
    mti_picture **picture = weir_state(call);
    const weir_field *targets = weir_get(call, 0);
    if (!*picture)
        *picture = mti_picture_new(&job->recording.radar);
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

/* Also at the end, for a run that was drained before its first interval. */
static int write_header(weir_call *call)
{
    bool *started = weir_state(call);
    int status = *started ? WEIR_OK : weir_printf(call, MTI_CSV_HEADER);
    *started = true;
    return status;
}

static int write_rows(weir_call *call)
{
    const mti_target *targets = weir_data(weir_get(call, 0));
    size_t count = weir_size(weir_get(call, 0)) / sizeof *targets;
    int64_t interval = weir_tag(call, 2);
    int status = write_header(call);
    for (size_t i = 0; i < count && !status; i++) {
        char row[MTI_ROW_SIZE];
        mti_format_row(row, weir_data(weir_get(call, 1)), interval, &targets[i]);
        status = weir_printf(call, "%s", row);
    }
    return status;
}

weir_net *mti_write_box(void)
{
    return weir_box_with(.name = "write", .signature = "(targets,radar,<interval>) ->",
                         .call = write_rows, .finish = write_header, .state_size = sizeof(bool));
}
