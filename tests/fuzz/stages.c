/* The --stages of weir-synth, and so the sizes and times of every application. */
// Links: apps/synth/stages.c apps/common/quantity.c
#include "target.h"

#include "apps/synth/stages.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

void fuzz(const char *data, size_t size)
{
    char *spec = strndup(data, size), problem[256] = "";
    stage_cost *costs = NULL;
    size_t count = parse_stages(spec, &costs, problem, sizeof problem);
    assert(count <= MAX_STAGES && (count > 0 || problem[0]));
    for (size_t i = 0; i < count; i++)
        assert(costs[i].nanoseconds >= 0);
    if (count > 0)
        free(costs);
    free(spec);
}
