/* Metadata gives a message, or captures that cut any data into intervals in order. */
// Links: apps/mti/{captures,intervals,radar,samples,sigmf,warnings}.c
#include "target.h"

#include "apps/mti/intervals.h"
#include "apps/mti/sigmf.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { DATA_SIZE = 5000 };

static ptrdiff_t read_ones(void *context, void *buffer, size_t size)
{
    size_t *left = context, part = size < *left ? size : *left;
    memset(buffer, 1, part);
    *left -= part;
    return (ptrdiff_t)part;
}

static void cut(const mti_recording *recording)
{
    const mti_radar *radar = &recording->radar;
    size_t left = DATA_SIZE, values = 2 * radar->pulses * radar->ranges * radar->channels;
    char *samples = malloc(mti_interval_bytes(radar)), problem[MTI_PROBLEM_SIZE] = "";
    float *converted = calloc(values, sizeof *converted);
    mti_warnings warnings = {0};
    mti_reader *reader = mti_reader_new(radar, &recording->layout, read_ones, &left, &warnings);
    mti_interval interval;
    int64_t previous = -1;
    int status;
    while (!(status = mti_reader_next(reader, samples, &interval, problem))) {
        assert(interval.index > previous && interval.frequency > 0);
        assert(interval.blind || !memchr(samples, 0, mti_interval_bytes(radar)));
        mti_values_load(radar->datatype, samples, values, converted);
        previous = interval.index;
    }
    assert(status == WEIR_END ? previous >= 0 : *problem);
    mti_reader_free(reader);
    free(samples);
    free(converted);
}

void fuzz(const char *data, size_t size)
{
    char *text = strndup(data, size), problem[MTI_PROBLEM_SIZE] = "";
    mti_recording recording = MTI_UNKNOWN_RECORDING;
    recording.layout.rule = (int)(size % 3);
    recording.layout.skipped = size % 2 ? -1 : (int64_t)size % 40;
    bool valid = mti_sigmf_parse(&recording, text, "a.sigmf-meta", &(mti_warnings){0}, problem);
    assert(valid || *problem);
    if (valid && mti_interval_bytes(&recording.radar) <= DATA_SIZE)
        cut(&recording);
    free(recording.layout.captures);
    free(text);
}
