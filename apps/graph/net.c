/* The net. Lines are parsed in a farm and dealt to the shards, which pass changes among themselves
 * until they agree to stop. Their values are sorted, and printed in another farm. */
#include "boxes/boxes.h"

weir_net *graph_net(job *work)
{
    weir_net *shards = weir_name(weir_split(shard_box(work), "<to>"), "shards");
    return weir_serial(read_box(work), weir_replicate(parse_box(work)), deal_box(work),
                       weir_feedback(shards, "{message, <to>}"), collect_box(work),
                       weir_replicate(print_box(work)), write_box());
}
