#include "captures.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* With these, neither a position nor a number of bytes can overflow. */
static const int64_t most_in_file = INT64_C(1) << 50, most_in_stream = INT64_C(1) << 62;

typedef struct {
    mti_layout *layout;
    const mti_radar *radar;
    const json_t *global, *captures;
    mti_warnings *warnings;
    char *problem;
} parser;

/* Some writers give null for what they do not know. */
static const json_t *member(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_null(value) ? NULL : value;
}

static const json_t *of_capture(const parser *self, size_t index, const char *key)
{
    return member(json_array_get(self->captures, index), key);
}

/* Leaves `count` alone if there is no value. */
static bool to_count(const json_t *value, int64_t most, int64_t *count)
{
    if (!value)
        return true;
    double real = json_real_value(value);
    if (json_is_integer(value))
        *count = json_integer_value(value);
    else if (json_is_real(value) && real == floor(real) && fabs(real) <= 0x1p53)
        *count = (int64_t)real;
    else
        return false;
    return *count >= 0 && *count <= most;
}

static bool global_count(const parser *self, const char *key, int64_t most, int64_t *count)
{
    return to_count(member(self->global, key), most, count) ||
           mti_refuse(self->problem, "%s must be a whole number from 0 to %" PRId64, key, most);
}

static bool capture_count(const parser *self, size_t index, const char *key, int64_t most,
                          int64_t *count)
{
    return to_count(of_capture(self, index, key), most, count) ||
           mti_refuse(self->problem, "%s of capture %zu must be a whole number from 0 to %" PRId64,
                      key, index, most);
}

/* Nothing but the carrier may change during a recording. */
static bool check_constants(const parser *self, size_t index)
{
    json_t *capture = json_array_get(self->captures, index), *value;
    if (capture && !json_is_object(capture))
        return mti_refuse(self->problem, "capture %zu is not an object", index);
    const char *key;
    json_object_foreach(capture, key, value)
    {
        const json_t *usual = member(self->global, key);
        usual = usual ? usual : of_capture(self, 0, key);
        if ((!strcmp(key, "core:sample_rate") || !strncmp(key, "weir:", 5)) && usual &&
            json_is_number(value) && json_number_value(value) != json_number_value(usual))
            return mti_refuse(self->problem,
                              "capture %zu has a %s of its own, but only core:frequency may change "
                              "during a recording",
                              index, key);
    }
    return true;
}

/* SigMF carries no value over from one capture to the next. Where all that give a frequency agree,
 * there is still only one that the others can mean. */
static bool read_frequencies(const parser *self)
{
    mti_layout *layout = self->layout;
    double given = self->radar->frequency, stated = 0;
    size_t missing = SIZE_MAX;
    bool retuned = false;
    for (size_t i = 0; i < layout->count; i++) {
        const json_t *value = of_capture(self, i, "core:frequency");
        double frequency = layout->captures[i].frequency = json_number_value(value);
        if (value && frequency <= 0 && !given)
            return mti_refuse(self->problem,
                              "core:frequency of capture %zu must be a number above 0%s", i,
                              json_is_string(value) ? ", without quotes" : "");
        if (!value && missing == SIZE_MAX)
            missing = i;
        retuned |= stated > 0 && frequency > 0 && frequency != stated;
        stated = frequency > 0 ? frequency : stated;
    }
    if (given && retuned)
        mti_warn(
            self->warnings,
            "core:frequency changes between captures, but --frequency replaces it in all of them");
    if (!given && !stated)
        return mti_refuse(self->problem, "core:frequency is missing; add it, or give --frequency");
    if (!given && missing != SIZE_MAX && retuned)
        return mti_refuse(
            self->problem,
            "capture %zu has no core:frequency, and those of the others differ; add it", missing);
    if (!given && missing != SIZE_MAX)
        mti_warn(self->warnings,
                 "capture %zu has no core:frequency, so the %.9g Hz of the others is used", missing,
                 stated);
    for (size_t i = 0; i < layout->count && (given || !retuned); i++)
        layout->captures[i].frequency = given ? given : stated;
    return true;
}

/* A capture's core:datetime and the unit of its last digit, in seconds. NAN if it has none. */
static long double time_of(const parser *self, size_t index, double *unit)
{
    const char *text = json_string_value(of_capture(self, index, "core:datetime"));
    struct tm parts = {0};
    const char *rest = text ? strptime(text, "%Y-%m-%dT%H:%M:%S", &parts) : NULL;
    *unit = 1;
    if (!rest)
        return NAN;
    long double seconds = timegm(&parts);
    for (rest += *rest == '.'; isdigit((unsigned char)*rest); rest++)
        seconds += (*rest - '0') * (*unit /= 10);
    return seconds;
}

/* Times are too coarse to place a sample, but they can show a pause of an interval or more. */
static void warn_of_pause(const parser *self, size_t index)
{
    const mti_radar *radar = self->radar;
    double units[2];
    double elapsed =
        (double)(time_of(self, index, &units[0]) - time_of(self, index - 1, &units[1]));
    double pause =
        elapsed - (double)self->layout->captures[index - 1].length / radar->ranges / radar->prf;
    if (pause > fmax(units[0], units[1]) + radar->pulses / radar->prf)
        mti_warn(
            self->warnings,
            "core:datetime shows a pause of %.3g s before capture %zu, but no core:global_index "
            "says what was lost, so ranges after it may be wrong. If each capture starts with "
            "a pulse, give --captures separate",
            pause, index);
}

/* `lead` is core:global_index less core:sample_start, which grows by what is lost. */
static bool count_lost(const parser *self, size_t index, int64_t start, int64_t *lead,
                       int64_t *lost)
{
    int64_t global_index = -1;
    if (!capture_count(self, index, "core:global_index", INT64_MAX, &global_index))
        return false;
    if (global_index < 0 && *lead)
        mti_warn(self->warnings,
                 "capture %zu has no core:global_index, unlike one before it, so no samples are "
                 "taken to be lost there",
                 index);
    if (global_index < 0 && index)
        warn_of_pause(self, index);
    if (global_index < 0)
        return true;
    if (index && global_index - start < *lead)
        return mti_refuse(
            self->problem,
            "core:global_index of capture %zu lies before the end of capture %zu. Give "
            "--captures joined if each capture continues the last without loss, or "
            "--captures separate if each starts with a pulse",
            index, index - 1);
    if (__builtin_sub_overflow(global_index - start, *lead, lost))
        *lost = INT64_MAX;
    *lead = global_index - start;
    return true;
}

/* Indices count from core:offset, but some writers count from the file's start all the same. */
static bool place_first(const parser *self, int64_t *start, int64_t *lead)
{
    mti_layout *layout = self->layout;
    const mti_radar *radar = self->radar;
    int64_t offset = 0, lost;
    if (!global_count(self, "core:offset", INT64_MAX, &offset) ||
        !capture_count(self, 0, "core:sample_start", INT64_MAX, start) ||
        (layout->rule == MTI_INDEXED && !count_lost(self, 0, *start, lead, &lost)))
        return false;
    int64_t before = *start - (*start >= offset ? offset : 0);
    if (before > most_in_file)
        return mti_refuse(self->problem,
                          "core:sample_start of capture 0 is too large for any file");
    if (before)
        mti_warn(self->warnings, "the %" PRId64 " samples before the first capture are left out",
                 before);
    layout->captures[0].header_bytes += before * (int64_t)mti_snapshot_bytes(radar);
    layout->captures[0].position = layout->skipped > 0 ? -layout->skipped : 0;

    int64_t origin = of_capture(self, 0, "core:global_index") ? *start + *lead
                     : offset                                 ? offset + before
                                                              : 0;
    if (origin % radar->ranges && layout->skipped < 0 && layout->rule == MTI_INDEXED)
        mti_warn(self->warnings,
                 "the first sample is taken to start a pulse, although it is number %" PRId64
                 " of its stream. If number 0 started one, give --skip-samples %" PRId64
                 "; if this one does, --skip-samples 0",
                 origin, radar->ranges - origin % radar->ranges);
    return true;
}

/* `start` comes as the previous capture's core:sample_start, and is left as this one's. */
static bool place_next(const parser *self, size_t index, int64_t *start, int64_t *lead)
{
    mti_capture *previous = &self->layout->captures[index - 1];
    int64_t next = -1, lost = 0, interval = self->radar->ranges * self->radar->pulses;
    if (!capture_count(self, index, "core:sample_start", INT64_MAX, &next))
        return false;
    if (next < 0)
        return mti_refuse(self->problem, "capture %zu has no core:sample_start", index);
    if (next < *start)
        return mti_refuse(
            self->problem,
            "capture %zu starts before capture %zu; they must be sorted by core:sample_start",
            index, index - 1);
    if (next - *start > most_in_file)
        return mti_refuse(self->problem,
                          "core:sample_start of capture %zu is too large for any file", index);
    previous->length = next - *start;
    *start = next;
    int64_t end = previous->position + previous->length;
    if (self->layout->rule == MTI_SEPARATE)
        lost = end < 0 ? -end : (interval - end % interval) % interval;
    if (self->layout->rule == MTI_INDEXED && !count_lost(self, index, next, lead, &lost))
        return false;
    if (lost > most_in_stream - end)
        return mti_refuse(self->problem, "capture %zu lies more than 2^62 samples after the first",
                          index);
    previous[1].position = end + lost;
    return true;
}

bool mti_layout_parse(mti_layout *layout, const json_t *root, mti_radar *radar,
                      mti_warnings *warnings, char problem[MTI_PROBLEM_SIZE])
{
    parser self = {layout,   radar,  member(root, "global"), member(root, "captures"),
                   warnings, problem};
    if (self.captures && !json_is_array(self.captures))
        return mti_refuse(problem, "\"captures\" must be an array");
    layout->count = json_array_size(self.captures) ? json_array_size(self.captures) : 1;
    layout->captures = calloc(layout->count, sizeof *layout->captures);
    if (!layout->captures)
        return mti_refuse(problem, "out of memory");
    int64_t start = 0, lead = 0;
    for (size_t i = 0; i < layout->count; i++) {
        layout->captures[i].length = most_in_file;
        if (!check_constants(&self, i) ||
            !capture_count(&self, i, "core:header_bytes", most_in_file,
                           &layout->captures[i].header_bytes) ||
            !(i ? place_next(&self, i, &start, &lead) : place_first(&self, &start, &lead)))
            return false;
    }
    if (!read_frequencies(&self))
        return false;
    radar->frequency = layout->captures[0].frequency;
    return global_count(&self, "core:trailing_bytes", MTI_MOST_TRAILING_BYTES,
                        &layout->trailing_bytes);
}
