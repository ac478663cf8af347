/* How much waits in a stream, for the monitor. */
#include "lpel/stream.h"

enum { MOST_BATCHES = 256 }; /* that are counted in a port, since the writers wait meanwhile */

struct lpel_backlog lpel_stream_backlog(struct lpel_stream *stream)
{
    struct lpel_backlog backlog = {0};
    lpel_acquire(&stream->lock);
    for (enum lpel_port_kind kind = 0; kind < LPEL_PORTS; kind++) {
        const struct lpel_batch *batch =
            kind == LPEL_CONTROL ? NULL : stream->ports[kind].batches.head;
        for (int count = 0; batch && count < MOST_BATCHES; count++, batch = batch->next) {
            backlog.records += batch->records;
            backlog.bytes += batch->bytes;
        }
    }
    lpel_release(&stream->lock);
    return backlog;
}
