/* A cascade that is read is safe to search with. */
// Links: apps/obd/{cascade,document}.c apps/common/quantity.c
// Packages: libxml-2.0
#include "target.h"

#include "apps/obd/cascade.h"

#include <assert.h>
#include <stdlib.h>

/* The search trusts these, and checks nothing. */
static void check_node(const cascade *whole, const cascade_stage *stage, int index)
{
    const cascade_node *node = &cascade_nodes(whole)[stage->first_node + index];
    for (int branch = 0; branch < 2; branch++)
        assert(node->next[branch] > index && node->next[branch] <= stage->node_count);
    for (int i = 0; i < CASCADE_RECTANGLES; i++) {
        cascade_rectangle box = node->feature.rectangles[i];
        assert(box.x + box.width <= whole->width);
        if (whole->is_lbp)
            assert(box.x + 3 * box.width <= whole->width &&
                   box.y + 3 * box.height <= whole->height);
        else if (node->feature.tilted)
            assert(box.x >= box.height && box.y + box.width + box.height <= whole->height);
        else
            assert(box.y + box.height <= whole->height);
    }
}

void fuzz(const char *data, size_t size)
{
    weir_error error = {""};
    cascade *whole = cascade_read(file_of(data, size), &error);
    assert(whole || error.message[0]);
    for (int stage = 0; whole && stage < whole->stage_count; stage++)
        for (int index = 0; index < whole->stages[stage].node_count; index++)
            check_node(whole, &whole->stages[stage], index);
    free(whole);
}
