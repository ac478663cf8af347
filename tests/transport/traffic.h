/* Seeded traffic that checks itself: a message follows from its seed, ends, channel and number, so
 * the receiver knows what must come next. Used on both back ends. A mismatch aborts. */
#ifndef TESTS_TRANSPORT_TRAFFIC_H
#define TESTS_TRANSPORT_TRAFFIC_H

#include "transport/transport.h"

struct traffic_plan {
    uint64_t seed;
    int messages;         /* on each channel to each neighbour */
    int neighbours;       /* a rank sends to itself and those after it; 0 for all */
    size_t largest;       /* body or attachment */
    int most_attachments; /* in one message */
    bool exact;           /* sizes and counts are the largest, and only data from 0 to 1 flows */
    size_t exact_body;
    bool refusing;      /* deliver sometimes returns false */
    bool leaving_early; /* close with traffic in flight */
};

/* Sends, checks all that arrives, closes, and checks that every attachment was released. */
void traffic_run(struct transport *transport, const struct traffic_plan *plan);

/* Checks transport_gather_all and transport_broadcast with `size` bytes. */
void traffic_collectives(struct transport *transport, size_t size);

/* Calls `function` on a thread for each transport. */
void on_every_rank(struct transport **transports, int ranks,
                   void (*function)(struct transport *transport, void *context), void *context);

/* cmocka's assertions work on one thread only. */
#define require(condition) ((condition) ? (void)0 : require_failed(#condition, __FILE__, __LINE__))
_Noreturn void require_failed(const char *condition, const char *file, int line);

#endif
