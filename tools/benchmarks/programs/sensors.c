/* What examples/sensor_windows.c is compared with.
 *
 *   sensors readings COUNT    prints its input: 2,000 sensors that read about once a second
 *   sensors plain FILE        does its work in a loop, with the same calls to read and to print */
#include "program.h"

enum { LENGTH = 60, SLIDE = 10, LATENESS = 5, RING = 8, BUCKETS = 1 << 13, SENSORS = 2000 };

struct summary {
    long long count;
    double sum, maximum;
};

struct sensor {
    struct sensor *next;
    char name[64];
    int open;
    struct summary windows[RING];
};

static struct sensor *buckets[BUCKETS];

static struct sensor *sensor_named(const char *name)
{
    uint32_t hash = 2166136261U;
    for (const char *at = name; *at; at++)
        hash = (hash ^ (unsigned char)*at) * 16777619U;
    struct sensor **link = &buckets[hash % BUCKETS];
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    if (!*link) {
        *link = allocated(calloc(1, sizeof **link));
        memcpy((*link)->name, name, strlen(name));
    }
    return *link;
}

static void close_windows(long long number)
{
    for (struct sensor **bucket = buckets; bucket < buckets + BUCKETS; bucket++)
        for (struct sensor **link = bucket, *sensor; (sensor = *link);) {
            struct summary *it = &sensor->windows[number % RING];
            if (it->count) {
                printf("%s %lld %lld %.3f %.3f\n", sensor->name, number * SLIDE, it->count,
                       it->sum / (double)it->count, it->maximum);
                *it = (struct summary){0};
                sensor->open--;
            }
            if (sensor->open) {
                link = &sensor->next;
            } else {
                *link = sensor->next;
                free(sensor);
            }
        }
}

static void add(struct sensor *sensor, long long time, double value)
{
    for (long long number = (time - LENGTH) / SLIDE + 1; number <= time / SLIDE; number++) {
        struct summary *it = &sensor->windows[number % RING];
        sensor->open += !it->count;
        it->maximum = it->count++ && it->maximum > value ? it->maximum : value;
        it->sum += value;
    }
}

/* Times start at 100, so no window has a negative number. */
static int run_plainly(void)
{
    FILE *file = allocated(fopen(size_text, "r"));
    char *line = NULL, name[64], more;
    long long time, latest = 0, next = 0;
    double value;
    for (size_t room = 0; getline(&line, &room, file) > 0;) {
        /* NOLINTNEXTLINE(cert-err34-c): as in the example */
        if (sscanf(line, "%63s%*[ \t]%lld%*[ \t]%lf %c", name, &time, &value, &more) != 3)
            break;
        latest = time > latest ? time : latest;
        while (next * SLIDE + LENGTH <= latest - LATENESS)
            close_windows(next++);
        if (time < latest - LATENESS)
            printf("%s %lld late\n", name, time);
        else
            add(sensor_named(name), time, value);
    }
    while (next <= latest / SLIDE)
        close_windows(next++);
    bool whole = feof(file);
    free(line);
    fclose(file);
    return !whole;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain"))
        return run_plainly();
    /* Sensors are replaced as time goes on, and one reading in 500 is late. */
    for (int64_t n = 0; n < size; n++) {
        uint64_t random = draw(n);
        int64_t delay = random % 500 ? (int64_t)(random >> 16) % 4 : 9;
        printf("sensor-%" PRId64 " %" PRId64 " %.2f\n", n / 500 + (int64_t)(random >> 32) % SENSORS,
               110 + n / SENSORS - delay, (double)(draw(~n) % 10000) / 100);
    }
    return 0;
}
