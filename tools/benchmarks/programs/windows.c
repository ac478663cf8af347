/* Sliding windows over SIZE events, whose 15-byte keys are drawn from half as many. A key has 100
 * bytes of state, and a reading far above its window's mean raises an alarm.
 *
 *   plain     one loop, with a hash table
 *   keys      window ! <hash>, so that Weir keeps each key's state
 *   buckets   window ! <bucket>, with 8 buckets that each have a table like the plain loop's */
#include "tools/benchmarks/programs/program.h"

enum { KEY_SIZE = 15, LENGTH = 19, BUCKETS = 8 };

struct window {
    char key[KEY_SIZE + 1];
    int32_t count, sum, readings[LENGTH];
};

struct event {
    char key[KEY_SIZE];
    int32_t reading;
};

static struct event event_at(int64_t n)
{
    struct event event = {"sensor-", (int32_t)(draw(n) >> 54)};
    uint64_t id = draw(n) % (size / 2 + 1);
    for (int at = KEY_SIZE - 1; at >= 7; at--, id /= 10)
        event.key[at] = (char)('0' + id % 10);
    return event;
}

static uint64_t hash_of(const char *key)
{
    uint64_t hash = 0xcbf29ce484222325U;
    for (int i = 0; i < KEY_SIZE; i++)
        hash = (hash ^ (unsigned char)key[i]) * 0x100000001b3U;
    return hash;
}

/* Returns whether the reading raises an alarm. */
static bool slide(struct window *window, const char *key, int32_t reading)
{
    int32_t held = window->count < LENGTH ? window->count : LENGTH;
    int32_t *oldest = &window->readings[window->count++ % LENGTH];
    bool alarm = reading * held > 4 * window->sum;
    if (!held)
        memcpy(window->key, key, KEY_SIZE);
    window->sum += reading - *oldest;
    *oldest = reading;
    return alarm;
}

/* ---- A user's own table: open addressing, at most half full. */

struct table {
    struct slot {
        uint64_t hash;
        struct window *window;
    } * slots;
    size_t count, capacity;
};

static struct slot *slot_for(const struct table *table, const char *key, uint64_t hash)
{
    for (size_t at = hash >> 8;; at++) {
        struct slot *slot = &table->slots[at & (table->capacity - 1)];
        if (!slot->window || (key && slot->hash == hash && !memcmp(slot->window, key, KEY_SIZE)))
            return slot;
    }
}

static struct window *window_for(struct table *table, const char *key)
{
    if (2 * table->count >= table->capacity) {
        struct table old = *table;
        table->capacity = old.capacity ? 2 * old.capacity : 1024;
        table->slots = allocated(calloc(table->capacity, sizeof *table->slots));
        for (size_t i = 0; i < old.capacity; i++)
            if (old.slots[i].window)
                *slot_for(table, NULL, old.slots[i].hash) = old.slots[i];
        free(old.slots);
    }
    uint64_t hash = hash_of(key);
    struct slot *slot = slot_for(table, key, hash);
    if (!slot->window) {
        *slot = (struct slot){hash, allocated(calloc(1, sizeof *slot->window))};
        table->count++;
    }
    return slot->window;
}

/* Like the boxes, it leaves its table to the end of the process. */
static int run_plain(void)
{
    static struct table table;
    uint64_t sum = 0;
    for (int64_t n = 0; n < size; n++) {
        struct event event = event_at(n);
        if (slide(window_for(&table, event.key), event.key, event.reading))
            sum += event.reading;
    }
    return printf("%" PRIu64 "\n", sum) < 0;
}

/* ---- The boxes */

static int make(weir_call *call)
{
    uint64_t mask = is_form("buckets") ? BUCKETS - 1 : UINT64_MAX;
    int status = WEIR_OK;
    for (int64_t n = 0; n < size && status == WEIR_OK; n++) {
        struct event event = event_at(n);
        status = weir_emit(call, 0, weir_field_new(event.key, KEY_SIZE), event.reading,
                           hash_of(event.key) & mask);
    }
    return status;
}

static int slide_one(weir_call *call)
{
    int32_t reading = (int32_t)weir_tag(call, 1);
    bool alarm = slide(weir_state(call), weir_data(weir_get(call, 0)), reading);
    return alarm ? weir_emit(call, 0, reading) : WEIR_OK;
}

static int slide_in_table(weir_call *call)
{
    const char *key = weir_data(weir_get(call, 0));
    int32_t reading = (int32_t)weir_tag(call, 1);
    bool alarm = slide(window_for(weir_state(call), key), key, reading);
    return alarm ? weir_emit(call, 0, reading) : WEIR_OK;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain"))
        return run_plain();
    bool own = is_form("buckets");
    weir_net *window =
        weir_box_with(.name = "window", .signature = "(key, <reading>) -> (<alarm>)",
                      .call = own ? slide_in_table : slide_one,
                      .state_size = own ? sizeof(struct table) : sizeof(struct window));
    return weir_main_with(weir_serial(weir_box("make", "-> (key, <reading>, <hash>)", make),
                                      weir_split(window, "<hash>"), total("(<alarm>) ->")),
                          &options);
}
