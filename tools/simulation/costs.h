/* What the kernel, MPI and the runtime take, in nanoseconds on a node of speed 1. They are rounded
 * from profiles and benchmarks of the machine in docs/performance.md, which also compares whole
 * runs with real ones. */
#ifndef TOOLS_SIMULATION_COSTS_H
#define TOOLS_SIMULATION_COSTS_H

enum {
    SIM_CLOCK_COST = 30,
    SIM_SYSTEM_CALL_COST = 200,
    SIM_SLEEP_COST = 15000, /* for a thread to leave its core and come back */
    SIM_WAKE_COST = 1500,   /* to the waker */
    SIM_WAKE_DELAY = 3000,  /* until the woken thread wants a core */

    SIM_POLL_COST = 700,
    SIM_BLOCK_COST = 4000,   /* at each end, besides the platform's cost for each byte */
    SIM_BLOCK_HEADERS = 100, /* bytes on the link */

    SIM_EMIT_COST = 10,      /* for a record, the call of its reader included */
    SIM_BATCH_COST = 40,     /* to take one from a stream */
    SIM_ENCODING_COST = 12,  /* for each word of records that go to another rank, at each end */
    SIM_ACCOUNTING_COST = 25 /* to the planner, for each task, stream and link that it goes over */
};

/* For weir-synth to make and fill a field, or to read one and release it. */
#define SIM_FIELD_COST(bytes) (12 + 0.03 * (double)(bytes))

#endif
