#include "apps/synth/stages.h"

#include "apps/common/quantity.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Returns what is wrong, or NULL. */
static const char *parse_item(char *item, int64_t *count, stage_cost *cost)
{
    char *bytes = strchr(item, ':'), *times = strchr(item, 'x');
    double seconds;
    if (!bytes)
        return "it is not of the form [COUNTx]CPU_TIME:OUTPUT_BYTES";
    *bytes++ = '\0';
    *count = 1;
    if (times && times < bytes) {
        *times = '\0';
        if (!parse_integer(item, count) || *count < 1)
            return "the count is not a number from 1 up";
        item = times + 1;
    }
    if (!parse_seconds(item, &seconds) || seconds < 0 || seconds > 3600)
        return "the time is not one like 200us, up to 3600s";
    cost->nanoseconds = (int64_t)(seconds * 1e9 + 0.5);
    return parse_size(bytes, &cost->bytes) ? NULL : "the size is not one like 64k";
}

size_t parse_stages(const char *spec, stage_cost **costs, char *problem, size_t problem_size)
{
    size_t total = 0;
    *costs = NULL;
    for (const char *at = spec + strspn(spec, " ");; at += 1 + strspn(at + 1, " ")) {
        char item[80];
        int length = (int)strcspn(at, ",");
        snprintf(item, sizeof item, "%.*s", length, at);
        int64_t count = 0;
        stage_cost cost = {0}, *more = NULL;
        const char *fault =
            length < (int)sizeof item ? parse_item(item, &count, &cost) : "too long";
        if (!fault && (uint64_t)count > MAX_STAGES - total)
            fault = "that makes more than 500000 stages";
        if (!fault && !(more = realloc(*costs, (total + count) * sizeof cost)))
            fault = "out of memory";
        if (fault) {
            snprintf(problem, problem_size, "\"%.*s\": %s", length, at, fault);
            free(*costs);
            *costs = NULL;
            return 0;
        }
        for (*costs = more; count > 0; count--)
            more[total++] = cost;
        at += length;
        if (!*at)
            return total;
    }
}

enum { WAYS = 4, BLOCK = WAYS * sizeof(uint64_t) };

/* Running sums of sums, which notice a change of order and keep up with memory. */
uint64_t fold_bytes(uint64_t hash, const void *data, size_t size)
{
    const unsigned char *bytes = data;
    uint64_t sums[WAYS] = {0}, weighted[WAYS] = {0}, words[WAYS];
    size_t at = 0;
    for (; size - at >= BLOCK; at += BLOCK) {
        memcpy(words, bytes + at, BLOCK);
        for (int i = 0; i < WAYS; i++)
            weighted[i] += sums[i] += words[i];
    }
    for (int i = 0; at && i < WAYS; i++)
        hash = fold_word(fold_word(hash, sums[i]), weighted[i]);
    for (; at < size; at++)
        hash = fold_word(hash, bytes[at]);
    return fold_word(hash, size);
}

void fill_bytes(uint64_t hash, void *data, size_t size)
{
    unsigned char *bytes = data;
    uint64_t word = hash;
    for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word, word += hash | 1)
        memcpy(bytes, &word, sizeof word);
    memcpy(bytes, &word, size);
}

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* The CPU clock takes a system call, which would be most of a short stage. A short one seldom
 * loses its core, so the wall clock serves. */
enum { LONG_STAGE = 20000 };

static clockid_t clock_for(const stage_cost *cost)
{
    return cost->nanoseconds < LONG_STAGE ? CLOCK_MONOTONIC : CLOCK_THREAD_CPUTIME_ID;
}

int64_t burn_start(const stage_cost *cost)
{
    return read_clock(clock_for(cost));
}

void burn_rest(const stage_cost *cost, int64_t start)
{
    clockid_t clock = clock_for(cost);
    for (int64_t left; (left = start + cost->nanoseconds - cost->overrun - read_clock(clock)) > 0;)
        if (clock != CLOCK_MONOTONIC) /* spend the time in user space, as real work would */
            for (int64_t until = read_clock(CLOCK_MONOTONIC) + left;
                 read_clock(CLOCK_MONOTONIC) < until;)
                ;
}

/* The least of a few tries, as anything that disturbs one only adds to it. */
static int64_t measure_overrun(int64_t nanoseconds, int burns)
{
    const stage_cost cost = {.nanoseconds = nanoseconds};
    int64_t least = nanoseconds / 5;
    for (int try = 0; try < 5; try++) {
        int64_t start = read_clock(CLOCK_MONOTONIC);
        for (int i = 0; i < burns; i++)
            burn_rest(&cost, burn_start(&cost));
        int64_t overrun = (read_clock(CLOCK_MONOTONIC) - start) / burns - nanoseconds;
        least = overrun < least ? overrun : least;
    }
    return least;
}

stage_overruns measure_overruns(void)
{
    return (stage_overruns){measure_overrun(1000, 50), measure_overrun(LONG_STAGE, 4)};
}

void calibrate_stages(stage_cost *costs, size_t count, stage_overruns overruns)
{
    for (size_t i = 0; i < count; i++)
        costs[i].overrun =
            costs[i].nanoseconds >= LONG_STAGE ? overruns.of_long : overruns.of_short;
}
