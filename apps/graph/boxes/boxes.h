/* The boxes of the net, in order. Only this folder calls the runtime. */
#ifndef APPS_GRAPH_BOXES_H
#define APPS_GRAPH_BOXES_H

#include "../job.h"

weir_net *read_box(job *work);
weir_net *parse_box(job *work);
weir_net *deal_box(job *work);
weir_net *shard_box(job *work);
weir_net *scheduler_box(void);
weir_net *coordinator_box(job *work);
weir_net *collect_box(job *work);
weir_net *print_box(job *work);
weir_net *write_box(void);

/* ---- What they share. */

/* Emits each message as (message, <to>) for a shard, (request, <rank>) for a scheduler or (report)
 * for the coordinator. Those that the box sends must be its first output lists, in that order. */
typedef struct outbox {
    post post;
    weir_call *call;
    weir_field *draft;
    int status;
} outbox;

outbox outbox_open(weir_call *call, uint32_t shards);

/* The status for the box to return, after work that used the outbox has failed. */
int outbox_failure(const outbox *self, const char *cause);

/* Defines NAME_save and NAME_load from NAME, which lists the parts of a box's state. */
typedef void state_list(weir_call *call, archive *file);
int archive_state(weir_call *call, state_list *list, bool loading);
#define DEFINE_SAVE_AND_LOAD(name)                                                                 \
    static int name##_save(weir_call *call)                                                        \
    {                                                                                              \
        return archive_state(call, name, false);                                                   \
    }                                                                                              \
    static int name##_load(weir_call *call)                                                        \
    {                                                                                              \
        return archive_state(call, name, true);                                                    \
    }

/* The name of the graph's file, for messages. */
const char *input_name(const job *work);

#endif
