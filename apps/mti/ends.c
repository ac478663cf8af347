/* The boxes that touch files. They all run on the first rank. */
#include "net.h"

#include "apps/common/file.h"
#include "intervals.h"
#include "picture.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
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

/* The state of `read`, at the start of an interval. */
typedef struct {
    mti_place place;
    uint64_t warning_count;
    char warnings[MTI_MOST_WARNINGS][MTI_PROBLEM_SIZE];
} progress;

/* Compressed samples can only be decoded again. The mark lets a checkpoint happen meanwhile. */
static int skip_to(source *from, int64_t offset)
{
    const mti_job *job = weir_context(from->call);
    if (!job->archive)
        return lseek(from->file, offset, SEEK_SET) < 0
                   ? weir_fail(from->call, "%s: cannot seek: %m", job->name)
                   : WEIR_OK;
    if (mti_archive_skip(job->archive, offset))
        return WEIR_OK;
    char ignored[64 * 1024];
    int status = WEIR_OK;
    for (ptrdiff_t got; offset > 0 && !status; offset -= got) {
        got = read_samples(from, ignored,
                           (size_t)offset < sizeof ignored ? (size_t)offset : sizeof ignored);
        if (got <= 0)
            return weir_fail(from->call, "%s: %s", job->name,
                             got ? from->problem : "ends before the place of the checkpoint");
        status = weir_mark(from->call);
    }
    return status;
}

/* Also repeats the warnings about what is skipped. */
static int resume(source *from, mti_reader *reader, mti_warnings *warnings)
{
    const progress *saved = weir_state(from->call);
    for (size_t i = 0; i < saved->warning_count && i < MTI_MOST_WARNINGS; i++)
        mti_warn(warnings, "%.*s", MTI_PROBLEM_SIZE - 1, saved->warnings[i]);
    warnings->count = saved->warning_count;
    mti_reader_seek(reader, &saved->place);
    return saved->place.offset ? skip_to(from, saved->place.offset) : WEIR_OK;
}

static int mark(weir_call *call, const mti_reader *reader, const mti_warnings *warnings)
{
    progress *self = weir_state(call);
    self->place = mti_reader_tell(reader);
    for (size_t i = self->warning_count; i < warnings->count && i < MTI_MOST_WARNINGS; i++)
        memcpy(self->warnings[i], warnings->kept[i], MTI_PROBLEM_SIZE);
    self->warning_count = warnings->count;
    return weir_mark(call);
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
    char kept[MTI_MOST_WARNINGS][MTI_PROBLEM_SIZE] = {""};
    mti_warnings warnings = {.name = job->name, .output = stderr, .kept = kept};
    mti_reader *reader =
        mti_reader_new(&recording->radar, &recording->layout, read_samples, &from, &warnings);
    status = reader ? resume(&from, reader, &warnings) : weir_fail(call, "out of memory");
    while (!status && !(status = mark(call, reader, &warnings)))
        status = emit_interval(&from, reader);
    mti_reader_free(reader);
    if (job->samples)
        close(from.file);
    return status == WEIR_END ? WEIR_OK : status;
}

weir_net *mti_read_box(mti_job *job)
{
    return weir_box_with(.name = "read", .signature = "-> (samples,radar,file,blind,<interval>)",
                         .call = read_intervals, .context = job, .state_size = sizeof(progress),
                         .flags = WEIR_RESUMABLE);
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

static int finish_picture(weir_call *call)
{
    const mti_job *job = weir_context(call);
    mti_picture *picture = *(mti_picture **)weir_state(call);
    if (!picture)
        return WEIR_OK;
    char *png = NULL, text[128];
    size_t size = 0;
    FILE *memory = open_memstream(&png, &size);
    bool made = memory && mti_picture_write(picture, memory);
    if (memory && fclose(memory))
        made = false;
    int cause = made ? file_write(job->picture, png, size, job->number) : ENOMEM;
    free(png);
    return cause ? weir_fail(call, "%s: %s", job->picture, strerror_r(cause, text, sizeof text))
                 : WEIR_OK;
}

static int save_picture(weir_call *call)
{
    mti_picture *picture = *(mti_picture **)weir_state(call);
    int status = weir_save(call, &(uint8_t){picture != NULL}, 1), index = 0;
    size_t size;
    for (void *part; !status && picture && (part = mti_picture_part(picture, index++, &size));)
        status = weir_save(call, part, size);
    return status;
}

static int load_picture(weir_call *call)
{
    const mti_job *job = weir_context(call);
    mti_picture **picture = weir_state(call);
    uint8_t begun;
    int status = weir_load(call, &begun, 1), index = 0;
    if (status || !begun)
        return status;
    if (!(*picture = mti_picture_new(&job->recording.radar)))
        return weir_fail(call, "out of memory");
    size_t size;
    for (void *part; !status && (part = mti_picture_part(*picture, index++, &size));)
        status = weir_load(call, part, size);
    return status;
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
                         .finish = finish_picture, .save = save_picture, .load = load_picture,
                         .destroy = free_picture, .flags = WEIR_ON_FIRST_RANK);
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
