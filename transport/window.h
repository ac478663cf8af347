/* How much a channel may have in flight.
 *
 * Over TCP both channels share a socket, so a control message waits for all the data sent before
 * it. The window therefore holds what the link carries in a round trip and a short, fixed time:
 * enough to keep it full while either end is off its core, and no more.
 *
 * One block at a time is watched. If its receipt comes in hardly more than a round trip, the link
 * has no queue, and so a wait was the window's own doing. Such waits do not count as a backlog of
 * the link, and they widen the window.
 *
 * Amounts are costs, as wire.h counts them. */
#ifndef TRANSPORT_WINDOW_H
#define TRANSPORT_WINDOW_H

#include <stdbool.h>
#include <stdint.h>

/* Starts as zeros. */
struct window {
    uint64_t sent, confirmed;
    uint64_t carried;   /* what the link is thought to carry within the horizon */
    int64_t round_trip; /* the shortest seen, or 0 */
    uint64_t timed;     /* the receipt that ends the round trip being timed, or 0 */
    int64_t timed_since;
    int64_t blocked, blocked_since; /* finished waits in all; the start of this one, or 0 */
    int64_t backlogged;             /* the part of `blocked` that was the link's doing */
    int64_t expected_round_trip;
    uint64_t expected_bytes;
    struct {
        uint64_t receipt; /* or 0 */
        int64_t due, blocked;
        bool prompt, cramped; /* the last was in time; and the window was full meanwhile */
    } watch;
    struct {
        int64_t start, backlogged;
        uint64_t confirmed;
    } epoch; /* the state when the present measurement began */
};

/* As transport_expect. */
void window_expect(struct window *window, int64_t round_trip, uint64_t bytes);

/* Whether another block may go. The time from a refusal to the next consent counts as blocked. */
bool window_admits(struct window *window, int64_t now);
void window_spend(struct window *window, uint64_t cost, int64_t now);

/* Takes a receipt, possibly a stale one. Returns false if it covers more than was sent. */
bool window_confirm(struct window *window, uint64_t confirmed, int64_t now);

int64_t window_backlogged(const struct window *window, int64_t now);

#endif
