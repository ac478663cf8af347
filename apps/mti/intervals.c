#include "intervals.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct mti_reader {
    const mti_radar *radar;
    const mti_layout *layout;
    mti_warnings *warnings;
    weir_text_source *source;
    void *context;

    /* The last bytes read, in a ring. They are held back because they may be the trailing ones. */
    char *held;
    size_t held_count, oldest;
    int64_t offset; /* of the first of them */

    size_t entered;         /* how many captures have been begun */
    int64_t position, left; /* of the next sample in the stream; samples left in its capture */
    int64_t next_index, searched;
    bool *blind;
};

/* An interval while it is read. */
typedef struct {
    mti_interval *result;
    char *samples;
    int64_t filled, lost; /* samples */
    size_t bytes_read;
    bool retuned;
} draft;

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

mti_reader *mti_reader_new(const mti_radar *radar, const mti_layout *layout,
                           weir_text_source *source, void *context, mti_warnings *warnings)
{
    mti_reader *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (mti_reader){radar,
                         layout,
                         warnings,
                         source,
                         context,
                         .held = malloc(layout->trailing_bytes + 1),
                         .blind = malloc(radar->ranges)};
    if (self->held && self->blind)
        return self;
    mti_reader_free(self);
    return NULL;
}

void mti_reader_free(mti_reader *self)
{
    if (!self)
        return;
    free(self->held);
    free(self->blind);
    free(self);
}

mti_place mti_reader_tell(const mti_reader *self)
{
    return (mti_place){self->offset, (int64_t)self->entered, self->position,
                       self->left,   self->next_index,       self->searched};
}

void mti_reader_seek(mti_reader *self, const mti_place *place)
{
    self->offset = place->offset;
    self->entered = (size_t)place->entered;
    self->position = place->position;
    self->left = place->left;
    self->next_index = place->next_index;
    self->searched = place->searched;
}

/* Adds to `*done` until it is `size`. Returns WEIR_END if the file ends first. */
static int read_fully(mti_reader *self, char *data, size_t size, size_t *done)
{
    while (*done < size) {
        ptrdiff_t got = self->source(self->context, data + *done, size - *done);
        if (got <= 0)
            return got ? WEIR_FAILED : WEIR_END;
        *done += (size_t)got;
    }
    return WEIR_OK;
}

static void exchange(char *restrict a, char *restrict b, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char byte = a[i];
        a[i] = b[i];
        b[i] = byte;
    }
}

/* Reads as if the file had no trailing bytes, which works without knowing its size. */
static int read_bytes(mti_reader *self, char *data, size_t size, size_t *got)
{
    size_t trailing = self->layout->trailing_bytes;
    *got = 0;
    int status = read_fully(self, self->held, trailing, &self->held_count);
    if (!status)
        status = read_fully(self, data, size, got);
    self->offset += (int64_t)*got;
    for (size_t done = 0, part; trailing && done < *got; done += part) {
        part = smaller(*got - done, trailing - self->oldest);
        exchange(data + done, self->held + self->oldest, part);
        self->oldest = (self->oldest + part) % trailing;
    }
    return status;
}

static int skip_bytes(mti_reader *self, int64_t size)
{
    char ignored[16384];
    int status = WEIR_OK;
    for (size_t got; size && !status; size -= (int64_t)got)
        status = read_bytes(self, ignored, smaller(size, sizeof ignored), &got);
    return status;
}

/* Goes on to the next sample that belongs to a pulse, and to the capture that has it. */
static int find_sample(mti_reader *self)
{
    int status = WEIR_OK;
    while (!status && (!self->left || self->position < 0)) {
        if (self->left) {
            int64_t early = smaller(self->left, -self->position);
            status = skip_bytes(self, early * (int64_t)mti_snapshot_bytes(self->radar));
            self->position += early;
            self->left -= early;
        } else if (self->entered < self->layout->count) {
            const mti_capture *capture = &self->layout->captures[self->entered];
            status = skip_bytes(self, capture->header_bytes);
            self->entered += !status;
            self->position = capture->position;
            self->left = capture->length;
        } else {
            status = WEIR_END;
        }
    }
    return status;
}

/* Range bin r hears samples r to r + chirp - 1 of each pulse. */
static void fill_gap(mti_reader *self, draft *interval, int64_t count)
{
    const mti_radar *radar = self->radar;
    if (!interval->lost || count >= radar->ranges)
        memset(self->blind, count >= radar->ranges, radar->ranges);
    for (int64_t done = 0, part; count < radar->ranges && done < count; done += part) {
        int64_t first = (interval->filled + done) % radar->ranges;
        int64_t earlier = smaller(first, mti_chirp_length(radar) - 1);
        part = smaller(count - done, radar->ranges - first);
        memset(self->blind + first - earlier, true, earlier + part);
    }
    if (count < radar->ranges)
        mti_samples_clear(radar->datatype,
                          interval->samples + interval->filled * mti_snapshot_bytes(radar),
                          count * radar->channels);
    interval->lost += count;
    interval->filled += count;
}

static int take_samples(mti_reader *self, draft *interval, int64_t count)
{
    double frequency = self->layout->captures[self->entered - 1].frequency;
    interval->retuned |= interval->bytes_read && frequency != interval->result->frequency;
    interval->result->frequency = frequency;
    size_t each = mti_snapshot_bytes(self->radar), got;
    int status = read_bytes(self, interval->samples + interval->filled * each, count * each, &got);
    interval->bytes_read += got;
    interval->filled += count;
    self->position += count;
    self->left -= count;
    return status;
}

/* Reads the interval that has the next sample. */
static int read_interval(mti_reader *self, draft *interval)
{
    int64_t size = self->radar->ranges * self->radar->pulses;
    int status = find_sample(self);
    int64_t index = interval->result->index = status ? self->next_index : self->position / size;
    if (index == self->next_index + 1)
        mti_warn(self->warnings, "interval %" PRId64 " was lost before capture %zu", index - 1,
                 self->entered - 1);
    else if (index > self->next_index)
        mti_warn(self->warnings,
                 "intervals %" PRId64 " to %" PRId64 " were lost before capture %zu",
                 self->next_index, index - 1, self->entered - 1);
    self->next_index = index + 1;
    while (!status && interval->filled < size && !(status = find_sample(self))) {
        int64_t gap = smaller(self->position - index * size, size) - interval->filled;
        if (gap)
            fill_gap(self, interval, gap);
        else
            status = take_samples(self, interval, smaller(self->left, size - interval->filled));
    }
    return status;
}

/* The canceller and the detector learn from a pulse's range bins, so most must be sound. */
static bool can_search(mti_reader *self, const draft *interval)
{
    int64_t index = interval->result->index, ranges = self->radar->ranges, blind = 0;
    if (interval->retuned) {
        mti_warn(self->warnings,
                 "core:frequency changes within interval %" PRId64 ", which was not searched",
                 index);
        return false;
    }
    if (!interval->lost)
        return true;
    char part[96] = "it was";
    for (int64_t range = 0; range < ranges; range++)
        blind += self->blind[range];
    bool usable = 2 * blind <= ranges;
    if (usable) {
        ptrdiff_t first = (bool *)memchr(self->blind, true, ranges) - self->blind;
        ptrdiff_t last = (bool *)memrchr(self->blind, true, ranges) - self->blind;
        snprintf(part, sizeof part, "%" PRId64 " of its range bins, between %td and %td, were",
                 blind, first, last);
        interval->result->blind = self->blind;
    }
    mti_warn(self->warnings,
             "interval %" PRId64 " lacks %" PRId64 " samples between captures, so %s not searched",
             index, interval->lost, part);
    return usable;
}

/* Fewer pulses would give other Doppler bins, so part of an interval cannot be used. */
static int end_of_file(mti_reader *self, const draft *last, char *problem)
{
    size_t needed = mti_interval_bytes(self->radar);
    if (self->held_count < (size_t)self->layout->trailing_bytes)
        mti_refuse(problem, "is shorter than its core:trailing_bytes");
    else if (!self->entered)
        mti_refuse(problem, "ends within its header, or before its first capture");
    else if (self->next_index == 1 && !last->lost)
        mti_refuse(problem, "has %zu bytes of samples, but one interval takes %zu",
                   last->bytes_read, needed);
    else
        mti_refuse(problem, "has no interval that can be searched");
    if (!self->searched)
        return WEIR_FAILED;

    bool left_out = self->warnings->count > MTI_MOST_WARNINGS;
    self->warnings->count = 0;
    if (left_out)
        mti_warn(self->warnings,
                 "more such warnings were left out; %" PRId64 " of %" PRId64
                 " intervals were searched",
                 self->searched, last->result->index);
    if (last->bytes_read)
        mti_warn(self->warnings,
                 "interval %" PRId64 " is incomplete (%zu of %zu bytes), and was not searched",
                 last->result->index, last->bytes_read, needed);
    if (self->entered < self->layout->count)
        mti_warn(self->warnings, "ends before capture %zu, so it is shorter than its metadata says",
                 self->entered);
    return WEIR_END;
}

int mti_reader_next(mti_reader *self, void *samples, mti_interval *interval,
                    char problem[MTI_PROBLEM_SIZE])
{
    for (;;) {
        *interval = (mti_interval){0};
        draft next = {.result = interval, .samples = samples};
        int status = read_interval(self, &next);
        if (status)
            return status == WEIR_END ? end_of_file(self, &next, problem) : status;
        if (can_search(self, &next)) {
            self->searched++;
            return WEIR_OK;
        }
    }
}
