#include "snet/core/collective.h"

#include "base/error.h"

#include <stdlib.h>

const int64_t *snet_gather(struct snet_core *core, int64_t mine, weir_error *error)
{
    int64_t *all = core->wire.gathered;
    return transport_gather_all(core->wire.transport, &mine, sizeof mine, all, error) ? NULL : all;
}

int snet_agree(struct snet_core *core, int status, weir_error *error)
{
    if (core->ranks == 1)
        return status;
    weir_error trouble;
    const int64_t *statuses = snet_gather(core, status, &trouble);
    if (!statuses)
        return status != WEIR_OK ? status : base_fail(error, "%s", trouble.message);
    int first = 0;
    while (first < core->ranks && statuses[first] == WEIR_OK)
        first++;
    if (first == core->ranks)
        return WEIR_OK;

    weir_error *messages = calloc(core->ranks, sizeof *messages);
    if (!messages ||
        transport_gather_all(core->wire.transport, error, sizeof *error, messages, NULL))
        base_fail(error, "rank %d could not start", first);
    else if (first > 0)
        base_fail(error, "rank %d: %.*s", first, (int)sizeof *error - 1, messages[first].message);
    else
        *error = messages[0];
    free(messages);
    return (int)statuses[first];
}
