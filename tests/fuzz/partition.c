/* A METIS partition, or a mapping in JSON, puts each task on a node that exists. */
// Links: mapper/{edges,model,pool}.c mapper/files/*.c
#include "target.h"

#include "mapper/files.h"

#include <assert.h>

enum { TASKS = 4, NODES = 3, UNSET = -7 };

void fuzz(const char *data, size_t size)
{
    mapper_task tasks[TASKS] = {{.name = "1"}, {.name = "2"}, {.name = "3"}, {.name = "4"}};
    const mapper_graph graph = {.task_count = TASKS, .tasks = tasks};
    const mapper_source source = {.name = file_of(data, size)};
    mapper_platform platform;
    weir_error error = {""};
    if (mapper_platform_create(&platform, NODES, false, &error) != WEIR_OK)
        return;
    int placement[TASKS] = {UNSET, UNSET, UNSET, UNSET};
    int status = mapper_placement_read(&source, &graph, &platform, placement, &error);
    assert(status == WEIR_OK || error.message[0]);
    for (int task = 0; status == WEIR_OK && task < TASKS; task++)
        assert(placement[task] >= MAPPER_ANYWHERE && placement[task] < NODES);
    mapper_platform_free(&platform);
}
