#include "tools/simulation/network.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "base/error.h"
#include "tools/simulation/costs.h"
#include "tools/simulation/thread.h"
#include "transport/mailbox.h"

#include <stdlib.h>

struct port {
    struct mailbox mailbox;
    const mapper_node *node;
    struct link *links; /* from here, by rank */
    int64_t card_free;
    bool closed;
};

/* The `due` of a block in its queue is when it leaves the sender's card. */
struct link {
    struct port *to;
    double bandwidth;
    int64_t latency;
    struct mailbox_queue queue;
    struct sim_event first_sent;
};

static struct {
    int ranks;
    int64_t jitter;
    struct port *ports;
} network;

static int64_t time_for(const struct mailbox_item *block, double bandwidth)
{
    return (int64_t)((double)(block->transfer.size + SIM_BLOCK_HEADERS) / bandwidth * BASE_SECOND);
}

/* Returns when the block has passed the card, if it started to at `start`. */
static int64_t pass_card(struct port *port, const struct mailbox_item *block, int64_t start)
{
    if (port->node->nic == 0)
        return start;
    return port->card_free = base_max(start, port->card_free) + time_for(block, port->node->nic);
}

static void start_first(struct link *link)
{
    const struct mailbox_item *block = link->queue.first;
    if (block && link->bandwidth > 0)
        sim_schedule(&link->first_sent,
                     base_max(sim_now() + time_for(block, link->bandwidth), block->due));
    else
        sim_cancel(&link->first_sent);
}

static void finish_first(struct sim_event *event)
{
    struct link *link = SIM_OWNER(struct link, first_sent, event);
    struct mailbox_item *block = mailbox_pop(&link->queue);
    int64_t due = pass_card(link->to, block, sim_now()) + link->latency;
    if (link->to->closed)
        free(block);
    else
        mailbox_post(&link->to->mailbox, block,
                     due + (network.jitter ? sim_random_below(network.jitter) : 0));
    start_first(link);
}

static double cost_of(double seconds_per_byte, size_t size)
{
    return SIM_BLOCK_COST + seconds_per_byte * BASE_SECOND * (double)size;
}

static int send_block(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    struct port *port = self;
    struct link *link = &port->links[transfer->peer];
    struct mailbox_item *block = mailbox_copy(&port->mailbox, transfer);
    if (!block)
        return base_no_memory(error);
    if (link->to == port) {
        mailbox_post(&port->mailbox, block, sim_now());
        return WEIR_OK;
    }
    sim_charge_exactly(cost_of(port->node->send_seconds_per_byte, transfer->size));
    block->due = pass_card(port, block, sim_now());
    mailbox_push(&link->queue, block);
    if (link->queue.first == block)
        start_first(link);
    return WEIR_OK;
}

static int receive_block(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    return mailbox_receive(&((struct port *)self)->mailbox, transfer, error);
}

static int poll_port(void *self, weir_error *error)
{
    struct port *port = self;
    sim_look(SIM_POLL_COST);
    struct mailbox_queue due = mailbox_take_due(&port->mailbox, sim_now());
    for (const struct mailbox_item *block = due.first; block; block = block->next)
        if (&network.ports[block->transfer.peer] != port)
            sim_charge_exactly(cost_of(port->node->receive_seconds_per_byte, block->transfer.size));
    return mailbox_deliver(&port->mailbox, due, error);
}

static void pause_for(void *self, int64_t nanoseconds)
{
    (void)self;
    sim_wait(NULL, sim_clock() + nanoseconds);
}

static bool close_port(void *self, bool orderly)
{
    (void)orderly;
    struct port *port = self;
    port->closed = true;
    mailbox_close(&port->mailbox);
    return true;
}

static const struct transport_backend backend = {.send = send_block,
                                                 .receive = receive_block,
                                                 .poll = poll_port,
                                                 .pause = pause_for,
                                                 .close = close_port};

void sim_network_open(const mapper_platform *platform, int64_t jitter)
{
    int ranks = network.ranks = platform->node_count;
    network.jitter = jitter;
    network.ports = sim_allocate(ranks, sizeof *network.ports);
    for (int a = 0; a < ranks; a++) {
        struct port *port = &network.ports[a];
        port->node = &platform->nodes[a];
        port->links = sim_allocate(ranks, sizeof *port->links);
        if (!mailbox_open(&port->mailbox, &backend, port, a, ranks))
            sim_out_of_memory();
        for (int b = 0; b < ranks; b++)
            port->links[b] = (struct link){&network.ports[b], mapper_bandwidth(platform, a, b),
                                           (int64_t)(mapper_latency(platform, a, b) * BASE_SECOND),
                                           .first_sent.happen = finish_first};
    }
}

void sim_network_close(void)
{
    for (struct port *port = network.ports; port < network.ports + network.ranks; port++) {
        for (int peer = 0; peer < network.ranks; peer++)
            mailbox_clear(&port->links[peer].queue);
        free(port->links);
    }
    free(network.ports);
}

struct transport *sim_transport_of(int rank)
{
    return network.ports[rank].mailbox.transport;
}

void sim_set_bandwidth(int a, int b, double bandwidth)
{
    struct link *links[] = {&network.ports[a].links[b], &network.ports[b].links[a]};
    for (int i = 0; i < 2; i++) {
        links[i]->bandwidth = bandwidth;
        start_first(links[i]);
    }
}
