/* The net. Lines are parsed in a farm and dealt to the shards, which pass changes among themselves
 * in turns that each rank's scheduler gives, until the coordinator stops them. Their values are
 * sorted, and printed in another farm. */
#include "boxes/boxes.h"

weir_net *graph_net(job *work)
{
    weir_net *shards = weir_name(weir_split(shard_box(work), "<to>"), "shards");
    weir_net *schedulers = weir_name(weir_split_pinned(scheduler_box(), "<rank>"), "ranks");
    weir_net *engine = weir_feedback(weir_choice(shards, schedulers, coordinator_box(work)),
                                     "{message, <to>}, {request, <rank>}, {report}");
    weir_net *collector = weir_feedback(collect_box(work), "{<more>}");
    return weir_serial(read_box(work), weir_replicate(parse_box(work)), deal_box(work), engine,
                       collector, weir_replicate(print_box(work)), write_box());
}
