/* A task's links to those that it writes to. */
#include "snet/task/route.h"
#include "snet/task/tasks.h"

#include <stdlib.h>

static struct snet_link **slot_of(struct snet_link **table, uint32_t mask, uint32_t to,
                                  enum lpel_port_kind port)
{
    /* The lanes of a vertex have consecutive ids, so this seldom collides. */
    uint32_t at = to & mask;
    while (table[at] && (table[at]->to != to || table[at]->writer.port != port))
        at = (at + 1) & mask;
    return &table[at];
}

static bool grow_table(struct snet_task *task)
{
    uint32_t mask = task->link_table ? 2 * task->link_mask + 1 : 1;
    struct snet_link **table = calloc(mask + 1, sizeof *table);
    if (!table)
        return false;
    for (struct snet_link *link = lpel_peek(&task->links); link; link = link->next)
        *slot_of(table, mask, link->to, link->writer.port) = link;
    free(task->link_table);
    task->link_table = table;
    task->link_mask = mask;
    return true;
}

__attribute__((noinline)) static struct snet_link *add_link(struct snet_task *task, uint32_t to,
                                                            enum lpel_port_kind port)
{
    struct snet_task *reader = snet_task_get(task->tasks, to);
    if (!reader)
        return NULL;
    bool has_room = 2 * task->link_count < task->link_mask || grow_table(task);
    struct snet_link *link = has_room ? calloc(1, sizeof *link) : NULL;
    if (!link) {
        snet_task_no_memory(task);
        return NULL;
    }
    link->writer.task = &task->lpel;
    link->writer.stream = &reader->stream;
    link->writer.port = port;
    link->to = to;
    link->frames = snet_port_frames(reader->vertex, port);
    link->next = lpel_peek(&task->links);
    atomic_store_explicit(&task->links, link, memory_order_release);
    task->link_count++;
    return *slot_of(task->link_table, task->link_mask, to, port) = link;
}

struct snet_link *snet_link_to(struct snet_task *task, uint32_t to, enum lpel_port_kind port)
{
    struct snet_link *link =
        task->link_table ? *slot_of(task->link_table, task->link_mask, to, port) : NULL;
    return link ? link : add_link(task, to, port);
}

void snet_free_links(struct snet_task *task)
{
    for (struct snet_link *link = task->links, *next; link; link = next) {
        next = link->next;
        struct lpel_batch *batch = link->writer.batch;
        if (batch) {
            snet_release_records(batch->data, link->writer.cursor - batch->data, link->frames);
            lpel_batch_free(NULL, batch);
        }
        free(link);
    }
    free(task->link_table);
}
