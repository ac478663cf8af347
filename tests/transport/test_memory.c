/* Each allocation fails in turn: every rank returns, and releases what it was given. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "tests/support/test.h"
#include "tests/transport/traffic.h"

static atomic_long countdown, held;
static char bytes[70000];

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses these names
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);

void *__wrap_malloc(size_t size)
{
    return --countdown ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return --countdown ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *old, size_t size)
{
    return --countdown ? __real_realloc(old, size) : NULL;
}
// NOLINTEND(bugprone-reserved-identifier)

static bool allocate(void *context, struct transport_attachment *attachment)
{
    (void)context;
    attachment->owner = attachment->data = malloc(attachment->size);
    held += attachment->data != NULL;
    return attachment->data;
}

static void release(void *context, void *owner)
{
    (void)context;
    held--;
    free(owner);
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    (void)from, (void)channel;
    *(bool *)context = true;
    release(NULL, message->attachments[0].owner);
    return true;
}

static void take_part(struct transport *transport, void *context)
{
    (void)context;
    bool delivered = false, progress;
    transport_set_handler(
        transport, &(struct transport_handler){&delivered, allocate, release, deliver, NULL});
    void *data = bytes;
    size_t size = 100;
    int status = transport_broadcast(transport, &data, &size, NULL);
    if (data != bytes)
        free(data);
    if (status == WEIR_OK) {
        struct transport_attachment attachment = {bytes, sizeof bytes, NULL};
        held++;
        status =
            transport_send(transport, 1 - transport_rank(transport), TRANSPORT_DATA,
                           &(struct transport_message){bytes, sizeof bytes, &attachment, 1}, NULL);
    }
    while (status == WEIR_OK && !delivered && countdown > 0) {
        status = transport_poll(transport, &progress, NULL);
        nanosleep(&(struct timespec){0, 20 * BASE_US}, NULL);
    }
    require(status == WEIR_OK || countdown <= 0);
    transport_close(transport, 10 * BASE_MS);
}

static void *second_rank(void *transport)
{
    take_part(transport, NULL);
    return NULL;
}

static void any_allocation_may_fail(void **state)
{
    (void)state;
    long failing = 0;
    do {
        countdown = ++failing;
        struct transport *transports[2];
        if (transport_open_local(2, 1, 0, transports, NULL))
            continue;
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, second_rank, transports[1]), 0);
        take_part(transports[0], NULL);
        pthread_join(thread, NULL);
        assert_int_equal(held, 0);
    } while (countdown <= 0);
    assert_true(failing > 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
