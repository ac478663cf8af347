/* Solves a graph through the driver, with a shard on each device, and plays the helper of them all.
 *
 *   solve KERNEL FACTOR FRACTION_BITS SHARE ALLOWANCE TIMEOUT MOVE_EVERY DEVICE...
 *
 * A DEVICE is a path, or the number of an open descriptor. Standard input has each shard in turn:
 * uint32_t vertices, offsets[] and targets[], then double values[] and changes[]. After every
 * MOVE_EVERY rounds, unless that is 0, each shard moves to the next device. Standard output gets
 * the final values and changes in the same form, and standard error the last census. */
#include "apps/graph/device/device.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_DEVICES = 8 };

static struct {
    device *device;
    device_shard shard;
    device_state state;
} parts[MOST_DEVICES];
static uint32_t count, shard_bits;
static weir_error error;

static void check(int status)
{
    if (status != WEIR_OK)
        errx(status, "%s", error.message);
}

static void *read_array(size_t length, size_t size)
{
    void *array = calloc(length + 1, size);
    if (!array || fread(array, size, length, stdin) != length)
        errx(WEIR_USAGE, "cannot read a shard");
    return array;
}

static void read_shard(device_shard *shard, device_state *state)
{
    uint32_t *vertices = read_array(1, sizeof *vertices);
    shard->vertices = *vertices;
    free(vertices);
    shard->offsets = read_array(shard->vertices + 1, sizeof(uint32_t));
    shard->targets = read_array(shard->offsets[shard->vertices], sizeof(uint32_t));
    state->values = read_array(shard->vertices, sizeof(double));
    state->changes = read_array(shard->vertices, sizeof(double));
}

static device *open_device(const char *where, double timeout)
{
    char *end;
    int descriptor = (int)strtol(where, &end, 10);
    device *opened = *end ? device_open(where, timeout, &error)
                          : device_adopt(descriptor, where, timeout, &error);
    check(opened ? WEIR_OK : WEIR_FAILED);
    return opened;
}

static void load_all(void)
{
    for (uint32_t i = 0; i < count; i++)
        check(device_load(parts[i].device, &parts[i].shard, &parts[i].state, &error));
}

static void dump_all(void)
{
    for (uint32_t i = 0; i < count; i++)
        check(device_dump(parts[i].device, &parts[i].state, &error));
}

static void move_all(void)
{
    dump_all();
    device *first = parts[0].device;
    for (uint32_t i = 0; i < count; i++)
        parts[i].device = i + 1 < count ? parts[i + 1].device : first;
    load_all();
}

/* The devices sweep at the same time, so most are sent updates while still at work. */
static void sweep_all(double share)
{
    for (uint32_t i = 0; i < count; i++)
        check(device_sweep(parts[i].device, share, &error));
    for (uint32_t i = 0; i < count; i++) {
        device_batch batch;
        check(device_receive(parts[i].device, &batch, &error));
        for (size_t at = 0; at < batch.count; at++) {
            uint32_t index = batch.addresses[at] >> shard_bits;
            device *to = parts[batch.addresses[at] - (index << shard_bits)].device;
            check(device_send(to, 1, &index, &batch.changes[at], &error));
        }
    }
}

static device_census count_all(void)
{
    device_census all = {0}, one;
    for (uint32_t i = 0; i < count; i++) {
        check(device_take_census(parts[i].device, &one, &error));
        all.change += one.change;
        all.total += one.total;
        all.rounding += one.rounding;
        all.messages += one.messages;
    }
    return all;
}

int main(int argc, char **argv)
{
    if (argc < 9 || argc > 8 + MOST_DEVICES)
        errx(WEIR_USAGE, "wrong number of arguments");
    double share = strtod(argv[4], NULL), allowance = strtod(argv[5], NULL);
    long move_every = strtol(argv[7], NULL, 10), rounds = 0;
    count = (uint32_t)argc - 8;
    while (1U << shard_bits < count)
        shard_bits++;
    for (uint32_t i = 0; i < count; i++) {
        parts[i].shard = (device_shard){.kernel = argv[1],
                                        .factor = strtod(argv[2], NULL),
                                        .fraction_bits = (int)strtol(argv[3], NULL, 10),
                                        .self = i,
                                        .shard_bits = shard_bits};
        read_shard(&parts[i].shard, &parts[i].state);
        parts[i].device = open_device(argv[8 + i], strtod(argv[6], NULL));
    }

    load_all();
    device_census all;
    for (bool done = false; !done;) {
        if (move_every && rounds % move_every == move_every - 1)
            move_all();
        sweep_all(share);
        rounds++;
        all = count_all();
        check(device_judge(&all, allowance, &done, &error));
    }
    dump_all();

    for (uint32_t i = 0; i < count; i++) {
        fwrite(parts[i].state.values, sizeof(double), parts[i].shard.vertices, stdout);
        fwrite(parts[i].state.changes, sizeof(double), parts[i].shard.vertices, stdout);
        device_close(parts[i].device);
    }
    fprintf(stderr,
            "rounds: %ld\nchange: %.17g\ntotal: %.17g\nrounding: %.17g\nmessages: %" PRIu64 "\n",
            rounds, all.change, all.total, all.rounding, all.messages);
    return 0;
}
