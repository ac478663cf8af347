/* Turns and depths are many, so they are printed from templates, with names that Jansson has quoted
 * once. Times are microseconds. */
#include "monitor/trace.h"

#include "base/error.h"
#include "base/output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    EVENT_BYTES = 120, /* at most, besides the name */
    TRACK_BYTES = 512, /* for its title and the note of a gap */
    /* The file is dealt out in parts: these to the moves and the queues, and the rest to turns. */
    PARTS = 8,
    MOVE_PARTS = 1,
    QUEUE_PARTS = 2,
    FIRST_BLOCKING_THREAD = 10000,
    THREADS_IN_A_PROCESS = 100000
};

#define TIME "%" PRId64 ".%03d"
#define MICROSECONDS(nanoseconds) (nanoseconds) / 1000, (int)((nanoseconds) % 1000)

struct trace_writer {
    const struct monitor_trace *trace;
    base_output *output;
    struct label {
        char *name;      /* as a JSON string */
        int thread_rank; /* the last on which it has been given a thread of its own, plus 1 */
        int thread;
    } * labels; /* by position in the counters */
    int blocking_threads;
};

size_t monitor_trace_budget(uint64_t limit, size_t name_bytes, int ranks, int workers, int track)
{
    uint64_t bytes = track == MONITOR_QUEUE_TRACK
                         ? limit / PARTS * QUEUE_PARTS / ranks
                         : limit / PARTS * (PARTS - MOVE_PARTS - QUEUE_PARTS) / (workers + ranks);
    /* Each turn of a blocking task may be its first, and bring the title of a thread. */
    size_t each = (EVENT_BYTES + name_bytes) * (track == MONITOR_BLOCKING_TRACK ? 2 : 1);
    return bytes > TRACK_BYTES ? (bytes - TRACK_BYTES) / each : 0;
}

static bool make_labels(struct trace_writer *writer)
{
    const struct monitor_counters *counters = writer->trace->counters;
    bool whole = (writer->labels = calloc(counters->task_count + 1, sizeof *writer->labels));
    for (int i = 0; whole && i < counters->task_count; i++) {
        json_t *name = json_string(counters->tasks[i].name);
        whole = name && (writer->labels[i].name = json_dumps(name, JSON_ENCODE_ANY));
        json_decref(name);
    }
    return whole;
}

static struct label *label_of(const struct trace_writer *writer, const struct monitor_event *event)
{
    return &writer->labels[monitor_find_task(writer->trace->counters, event->task)];
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* Thread ids differ between processes, as a kernel's would. */
static int thread_id(int rank, int thread)
{
    return rank % (INT32_MAX / THREADS_IN_A_PROCESS) * THREADS_IN_A_PROCESS + 1000 + thread;
}

static void name_thread(struct trace_writer *writer, int rank, int thread, const char *kind,
                        const char *rest)
{
    base_output_print(writer->output,
                      ",\n{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":%d,\"tid\":%d,"
                      "\"args\":{\"name\":\"%s %s}}",
                      rank + 1, thread_id(rank, thread), kind, rest);
}

/* Blocking tasks borrow any spare thread, so each is shown on a track of its own. */
static int blocking_thread(struct trace_writer *writer, int rank, struct label *label)
{
    if (label->thread_rank != rank + 1) {
        label->thread_rank = rank + 1;
        label->thread = FIRST_BLOCKING_THREAD + writer->blocking_threads++;
        name_thread(writer, rank, label->thread, "blocking", label->name + 1);
    }
    return label->thread;
}

static void write_turns(struct trace_writer *writer, const struct monitor_closed_track *track)
{
    const int worker = track->number - MONITOR_WORKER_TRACKS, process = track->rank + 1;
    int64_t origin = writer->trace->origin, free_since = 0;
    for (size_t i = 0; i < track->count; i++) {
        const struct monitor_event *event = &track->events[i];
        struct label *label = label_of(writer, event);
        int thread = worker < 0 ? blocking_thread(writer, track->rank, label) : worker;
        /* A correction to the rank's clock must not make one worker's turns overlap. */
        int64_t start = later(event->start - origin, free_since);
        int64_t end = later(event->end - origin, start);
        if (track->left_out && i == track->count / 2)
            base_output_print(writer->output,
                              ",\n{\"ph\":\"X\",\"name\":\"(%" PRIu64 " turns left out)\","
                              "\"cat\":\"gap\",\"pid\":%d,\"tid\":%d,\"ts\":" TIME ",\"dur\":" TIME
                              "}",
                              track->left_out, process, thread_id(track->rank, thread),
                              MICROSECONDS(worker < 0 ? start : free_since),
                              MICROSECONDS(worker < 0 ? 0 : start - free_since));
        base_output_print(writer->output,
                          ",\n{\"ph\":\"X\",\"name\":%s,\"pid\":%d,\"tid\":%d,\"ts\":" TIME
                          ",\"dur\":" TIME ",\"args\":{\"records\":%" PRIu32 "}}",
                          label->name, process, thread_id(track->rank, thread), MICROSECONDS(start),
                          MICROSECONDS(end - start), event->records);
        free_since = worker < 0 ? 0 : end;
    }
}

static void write_depths(struct trace_writer *writer, const struct monitor_closed_track *track)
{
    for (size_t i = 0; i < track->count; i++) {
        const struct monitor_event *event = &track->events[i];
        int64_t time = later(event->start - writer->trace->origin, 0);
        base_output_print(writer->output,
                          ",\n{\"ph\":\"C\",\"name\":\"queue to %s,\"pid\":%d,\"ts\":" TIME
                          ",\"args\":{\"records\":%" PRIu32 "}}",
                          label_of(writer, event)->name + 1, track->rank + 1, MICROSECONDS(time),
                          event->records);
    }
}

static void write_track(struct trace_writer *writer, const struct monitor_closed_track *track)
{
    if (track->number == MONITOR_QUEUE_TRACK) {
        base_output_print(writer->output,
                          ",\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%d,"
                          "\"args\":{\"name\":\"rank %d\"}}",
                          track->rank + 1, track->rank);
        write_depths(writer, track);
        return;
    }
    if (track->number >= MONITOR_WORKER_TRACKS) {
        char number[16];
        snprintf(number, sizeof number, "%d\"", track->number - MONITOR_WORKER_TRACKS);
        name_thread(writer, track->rank, track->number - MONITOR_WORKER_TRACKS, "worker", number);
    }
    write_turns(writer, track);
}

/* A move is shown on the rank that its task goes to, for as long as the task could not run. */
static json_t *move_to_json(const json_t *move, json_int_t id)
{
    const char *task = json_string_value(json_object_get(move, "task"));
    int process = (int)strtol(json_string_value(json_object_get(move, "to")) + 1, NULL, 10) + 1;
    double start = 1e6 * json_number_value(json_object_get(move, "at"));
    double end = start + 1e6 * json_number_value(json_object_get(move, "pause"));
    return json_pack("[{ss ss ss+ sI si sf sO} {ss ss ss+ sI si sf}]", "ph", "b", "cat", "move",
                     "name", "move ", task, "id", id, "pid", process, "ts", start, "args", move,
                     "ph", "e", "cat", "move", "name", "move ", task, "id", id, "pid", process,
                     "ts", end);
}

static bool write_moves(struct trace_writer *writer)
{
    int64_t room = (int64_t)(writer->trace->limit / PARTS * MOVE_PARTS);
    for (size_t i = 0; i < json_array_size(writer->trace->moves) && room > 0; i++) {
        json_t *pair = move_to_json(json_array_get(writer->trace->moves, i), (json_int_t)i + 1);
        char *text =
            pair ? json_dumps(pair, JSON_COMPACT | JSON_EMBED | JSON_REAL_PRECISION(13)) : NULL;
        json_decref(pair);
        if (!text)
            return false;
        room -= (int64_t)strlen(text) + 2;
        if (room >= 0)
            base_output_print(writer->output, ",\n%s", text);
        free(text);
    }
    return true;
}

static bool write_events(struct trace_writer *writer)
{
    base_output_print(writer->output, "{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
                                      "{\"ph\":\"M\",\"name\":\"process_sort_index\",\"pid\":1,"
                                      "\"args\":{\"sort_index\":0}}");
    for (size_t i = 0; i < writer->trace->track_count; i++)
        write_track(writer, &writer->trace->tracks[i]);
    if (!write_moves(writer))
        return false;
    base_output_print(writer->output, "\n]}\n");
    return true;
}

int monitor_trace_write(const struct monitor_trace *trace, base_output *output, weir_error *error)
{
    struct trace_writer writer = {.trace = trace, .output = output};
    int status = make_labels(&writer) && write_events(&writer) ? WEIR_OK : base_no_memory(error);
    for (int i = 0; writer.labels && i < trace->counters->task_count; i++)
        free(writer.labels[i].name);
    free(writer.labels);
    return status;
}
