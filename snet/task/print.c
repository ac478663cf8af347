/* The functions with which boxes print. */
#include "snet/record/json.h"
#include "snet/task/pause.h"
#include "snet/task/replay.h"

#include <stdio.h>
#include <stdlib.h>

int weir_output(weir_call *call, const void *data, size_t size)
{
    struct snet_task *task = snet_call_enter(call);
    if (call->is_source && !snet_await_unpause(task))
        return snet_call_leave(call, false);
    if (task->replay)
        snet_replay_print(task, &data, &size);
    task->printed = true;
    return snet_call_leave(call, snet_print(&task->tasks->relay, &task->lpel, data, size));
}

int weir_printf(weir_call *call, const char *format, ...)
{
    char line[1024], *text = line;
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int length = vsnprintf(line, sizeof line, format, arguments);
    if (length >= (int)sizeof line && (text = malloc((size_t)length + 1)))
        vsnprintf(text, (size_t)length + 1, format, again);
    va_end(again);
    va_end(arguments);
    int status = length < 0 || !text ? weir_fail(call, "cannot format \"%s\"", format)
                                     : weir_output(call, text, length);
    if (text != line)
        free(text);
    return status;
}

static int print_record(weir_call *call)
{
    weir_record *record = weir_input(call);
    weir_error error = {"out of memory"};
    char *line;
    size_t length;
    int status = record ? snet_record_to_json(record, &line, &length, &error) : WEIR_FAILED;
    weir_record_free(record);
    if (status != WEIR_OK)
        return weir_fail(call, "%s", error.message);
    status = weir_output(call, line, length);
    free(line);
    return status;
}

weir_net *snet_json_sink(void)
{
    return weir_box("output", "... ->", print_record);
}
