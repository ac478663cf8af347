/* The driver of an FPGA worker, which holds one shard of a graph. See docs/fpga.md.
 *
 *   device_open, device_load,
 *   then again and again: device_send, device_sweep, device_receive, device_take_census,
 *   then device_dump, device_close.
 *
 * Functions that return an int give WEIR_OK or WEIR_FAILED, with a message that names the device.
 * A failure is final: every later call repeats it, so no value is ever read from a device that may
 * have lost or repeated an update. Only an overflow ends, with the next load. One thread at a time
 * may use a device. */
#ifndef APPS_GRAPH_DEVICE_DEVICE_H
#define APPS_GRAPH_DEVICE_DEVICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <weir/status.h>

typedef struct device device;

typedef struct device_shard {
    const char *kernel; /* "pagerank", "katz" or "components"; any other is refused */
    double factor;      /* the damping or the attenuation */
    int fraction_bits;  /* of the 64 in a sum; 0 means 40 */

    /* A vertex's address has its shard in the low `shard_bits`, and its index above them. */
    uint32_t self, shard_bits;
    uint32_t vertices;
    const uint32_t *offsets; /* vertices + 1 positions in `targets` */
    const uint32_t *targets; /* addresses */
} device_shard;

/* What changes as a shard runs, in the caller's arrays. Sums may have either sign. The labels of
 * components are whole numbers within +-2^53, the least wins, and INFINITY means none. */
typedef struct device_state {
    double *values, *changes;
    double rounding; /* as in the census, so that it survives a move; 0 at the start */
} device_state;

/* Changes for other shards, one for each address. Valid until the next call on the device. */
typedef struct device_batch {
    size_t count;
    const uint32_t *addresses;
    const double *changes;
    uint64_t updates, messages; /* since the load: vertices updated, and edges followed */
} device_batch;

/* Each member may be added up over shards. The device spreads nothing over all vertices, but what
 * its sweeps did not pass along an edge is the fall in `net_change`, plus what was sent to it, less
 * what was received from it. */
typedef struct device_census {
    double change;     /* the sum of the pending changes' magnitudes; for labels, their number */
    double net_change; /* the sum of the pending changes, with their signs; 0 for labels */
    double total;      /* the sum of the values with their changes; 0 for labels */
    double rounding;   /* a bound on the magnitudes of all that fixed point has ever dropped */
    uint64_t reached;  /* vertices that have a value or a change */
    uint64_t updates, messages; /* since the load: vertices updated, and edges followed */
} device_census;

/* Restarts the device at `path`, a serial port or a Unix socket. It counts as gone when the driver
 * has waited `timeout` seconds for a byte, so that must be longer than a sweep. NULL on failure. */
device *device_open(const char *path, double timeout, weir_error *error);

/* The same for a descriptor that is ready for use, and which is closed even on failure. */
device *device_adopt(int descriptor, const char *name, double timeout, weir_error *error);

void device_close(device *self);

bool device_can_run(const char *kernel);

/* Whether the only failure is an overflow, so that a load with fewer fraction bits may succeed. */
bool device_has_overflowed(const device *self);

/* Whether the shard's vertices and edges fit. Unlike a load, asking cannot fail the device. */
bool device_has_room(const device *self, const device_shard *shard);

/* The size of a shard that fits however its edges fall into banks. */
void device_sure_room(const device *self, size_t *vertices, size_t *edges);

/* Replaces the device's shard. Keeps no pointer into either argument. */
int device_load(device *self, const device_shard *shard, const device_state *state,
                weir_error *error);

/* The same for the shard that was last loaded, whose edges are not sent again. Only its fraction
 * bits may differ. */
int device_reload(device *self, const device_shard *shard, const device_state *state,
                  weir_error *error);

/* Combines changes into the vertices with these indices. They may stay queued until a sweep. */
int device_send(device *self, size_t count, const uint32_t *indices, const double *changes,
                weir_error *error);

/* Starts a sweep, and does not wait for it. It updates the vertices with a pending change that rank
 * among the most urgent `share` of all, as judged from a sample; with a share of 1, all of them.
 * An overflow is left for device_receive to report. */
int device_sweep(device *self, double share, weir_error *error);

/* Waits for the sweeps that were started, and gives what they sent to other shards. */
int device_receive(device *self, device_batch *batch, weir_error *error);

/* These are exact, so they fail if a sweep has not been received. */
int device_take_census(device *self, device_census *census, weir_error *error);
int device_dump(device *self, device_state *state, weir_error *error);

/* Decides on the sum of all shards' censuses, given the most pending change that the tolerance
 * allows. What rounding has dropped counts as pending for ever, so this fails once that alone is
 * too much. */
int device_judge(const device_census *all, double allowance, bool *done, weir_error *error);

#endif
