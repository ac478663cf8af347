#include "tests/transport/traffic.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/random.h"

struct party {
    struct transport *transport;
    const struct traffic_plan *plan;
    int (*next)[2]; /* the number expected from each rank on each channel */
    long awaited, held;
    uint64_t random;
};

void require_failed(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

static void *pattern(uint64_t key, size_t size)
{
    char *bytes = malloc(size + 8);
    require(bytes);
    for (size_t i = 0; i < size; i += 8)
        memcpy(bytes + i, &(uint64_t){(key + i) * 0x9e3779b97f4a7c15U}, 8);
    return bytes;
}

static void check_pattern(uint64_t key, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += 8) {
        uint64_t word = (key + i) * 0x9e3779b97f4a7c15U;
        require((size - i < 8 ? memcmp(bytes + i, &word, size - i) : memcmp(bytes + i, &word, 8)) ==
                0);
    }
}

/* Every order of magnitude is as likely, and sizes at the edge of a block are common. */
static size_t draw_size(const struct traffic_plan *plan, uint64_t *key)
{
    size_t size = base_random(key) % ((size_t)1 << base_random_below(key, 22));
    if (base_random_below(key, 16) == 0)
        size = 63 * 1024 - 40 + base_random_below(key, 48);
    return plan->exact ? plan->largest : size % (plan->largest + 1);
}

static size_t draw_count(const struct traffic_plan *plan, uint64_t *key)
{
    if (plan->exact)
        return plan->most_attachments;
    return base_random_below(key, 3) ? 0 : base_random_below(key, plan->most_attachments + 1);
}

static uint64_t key_of(const struct traffic_plan *plan, int from, int to, int channel, int number)
{
    return base_mix(base_mix(base_mix(plan->seed) + from * 8192 + to * 2 + channel) + number);
}

static bool flows(const struct party *party, int from, int to, int channel)
{
    int ranks = transport_size(party->transport), neighbours = party->plan->neighbours;
    if (party->plan->exact)
        return from == 0 && to == 1 && channel == TRANSPORT_DATA;
    return !neighbours || (to - from + ranks) % ranks < neighbours;
}

static bool allocate(void *context, struct transport_attachment *attachment)
{
    ((struct party *)context)->held++;
    attachment->owner = attachment->data = malloc(attachment->size + 1);
    return attachment->data;
}

static void release(void *context, void *owner)
{
    ((struct party *)context)->held--;
    free(owner);
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    struct party *party = context;
    const struct traffic_plan *plan = party->plan;
    if (plan->refusing && base_random_below(&party->random, 4) == 0)
        return false;
    uint64_t key =
        key_of(plan, from, transport_rank(party->transport), channel, party->next[from][channel]++);
    require((uintptr_t)message->body % 8 == 0);
    require(message->size == (plan->exact ? plan->exact_body : draw_size(plan, &key)));
    check_pattern(key, message->body, message->size);
    require(message->attachment_count == draw_count(plan, &key));
    for (size_t i = 0; i < message->attachment_count; i++) {
        require(message->attachments[i].size == draw_size(plan, &key));
        check_pattern(key, message->attachments[i].data, message->attachments[i].size);
        release(party, message->attachments[i].owner);
    }
    party->awaited--;
    return true;
}

static void send_one(struct party *party, int to, int channel, int number)
{
    const struct traffic_plan *plan = party->plan;
    uint64_t key = key_of(plan, transport_rank(party->transport), to, channel, number);
    struct transport_message message = {.size =
                                            plan->exact ? plan->exact_body : draw_size(plan, &key)};
    void *body = pattern(key, message.size);
    message.body = body;
    message.attachment_count = draw_count(plan, &key);
    message.attachments = calloc(message.attachment_count + 1, sizeof *message.attachments);
    require(message.attachments);
    for (size_t i = 0; i < message.attachment_count; i++) {
        size_t size = draw_size(plan, &key);
        void *data = pattern(key, size);
        message.attachments[i] = (struct transport_attachment){data, size, data};
        party->held++;
    }
    require(transport_send(party->transport, to, channel, &message, NULL) == WEIR_OK);
    free(message.attachments);
    free(body);
}

static bool poll_once(struct party *party)
{
    weir_error error;
    bool progress = false;
    if (transport_poll(party->transport, &progress, &error))
        require_failed(error.message, __FILE__, __LINE__);
    return progress;
}

void traffic_run(struct transport *transport, const struct traffic_plan *plan)
{
    int rank = transport_rank(transport), ranks = transport_size(transport);
    struct party party = {transport, plan, calloc(ranks, sizeof *party.next),
                          .random = plan->seed + rank};
    require(party.next);
    transport_set_handler(transport,
                          &(struct transport_handler){&party, allocate, release, deliver, NULL});
    for (int number = 0; number < plan->messages; number++) {
        for (int peer = 0; peer < ranks; peer++) {
            for (int channel = 0; channel < 2; channel++) {
                party.awaited += flows(&party, peer, rank, channel);
                if (flows(&party, rank, peer, channel))
                    send_one(&party, peer, channel, number);
            }
        }
        if (base_random_below(&party.random, 8) == 0)
            poll_once(&party);
    }
    while (party.awaited > 0 && !plan->leaving_early)
        if (!poll_once(&party))
            nanosleep(&(struct timespec){0, (50 + 10 * ranks) * BASE_US}, NULL);
    require(transport_close(transport, INT64_C(60) * BASE_SECOND));
    require(party.held == 0);
    free(party.next);
}

void traffic_collectives(struct transport *transport, size_t size)
{
    int rank = transport_rank(transport), ranks = transport_size(transport);
    char *mine = pattern(rank, size), *all = malloc(ranks * size + 1);
    require(all && transport_gather_all(transport, mine, size, all, NULL) == WEIR_OK);
    for (int other = 0; other < ranks; other++)
        check_pattern(other, all + other * size, size);

    void *data = rank == 0 ? mine : NULL;
    size_t length = rank == 0 ? size : 12345;
    require(transport_broadcast(transport, &data, &length, NULL) == WEIR_OK);
    require(length == size && (data == mine) == (rank == 0));
    check_pattern(0, data, size);
    if (data != mine)
        free(data);
    free(mine);
    free(all);
}

struct call {
    pthread_t thread;
    struct transport *transport;
    void (*function)(struct transport *transport, void *context);
    void *context;
};

static void *make_call(void *argument)
{
    struct call *call = argument;
    call->function(call->transport, call->context);
    return NULL;
}

void on_every_rank(struct transport **transports, int ranks,
                   void (*function)(struct transport *transport, void *context), void *context)
{
    struct call *calls = calloc(ranks, sizeof *calls);
    require(calls);
    for (int i = 0; i < ranks; i++) {
        calls[i] =
            (struct call){.transport = transports[i], .function = function, .context = context};
        require(pthread_create(&calls[i].thread, NULL, make_call, &calls[i]) == 0);
    }
    for (int i = 0; i < ranks; i++)
        pthread_join(calls[i].thread, NULL);
    free(calls);
}
