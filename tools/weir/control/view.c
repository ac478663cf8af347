#include "tools/weir/control/view.h"

#include "snet/control/line.h"
#include "tools/weir/control/client.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BAR_WIDTH = 10, FIGURES_WIDTH = 49, WIDEST_NAME = 56, HEADER_ROWS = 2, MOST_MOVES = 3 };
static const double FULL_ENOUGH = 0.1;

struct frame {
    const struct view *view;
    const json_t *status;
    FILE *out;
    int name_width;
};

/* A table shows its items by falling `key`. */
struct table {
    const char *list, *key;
    double least;
    const char *names, *figures; /* headings */
    void (*print)(const struct frame *frame, const json_t *item);
    const json_t **items;
    int count, shown;
};

static bool continues(const char *byte)
{
    return (*byte & 0xc0) == 0x80;
}

static int count_characters(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += !continues(text);
    return count;
}

/* Names are the user's, so nothing in them may steer the terminal. Returns how many it printed. */
static int put_characters(FILE *out, const char *text, int skip, int most)
{
    int printed = 0;
    for (int length; *text && printed < most; text += length) {
        for (length = 1; continues(text + length);)
            length++;
        const unsigned char *bytes = (const unsigned char *)text;
        bool control = *bytes < ' ' || *bytes == 0x7f || (*bytes == 0xc2 && bytes[1] < 0xa0);
        if (skip-- <= 0)
            printed += fprintf(out, "%.*s", length, control ? "?" : text) > 0;
    }
    return printed;
}

/* A long name keeps its end, which is where the paths of tasks differ. */
static void put_name(FILE *out, const char *name, int width)
{
    int excess = count_characters(name) - width;
    int printed = excess > 0 ? fprintf(out, "..") : 0;
    printed += put_characters(out, name, excess > 0 ? excess + 2 : 0, width);
    fprintf(out, "%*s", width - printed + 1, "");
}

static void put_share(FILE *out, double share)
{
    char bar[BAR_WIDTH + 1] = "";
    share = fmin(fmax(share, 0), 1);
    memset(bar, '#', (size_t)lround(share * BAR_WIDTH));
    fprintf(out, "%3ld%% %-*s", lround(100 * share), BAR_WIDTH, bar);
}

static void end_row(const struct frame *frame)
{
    fputs(frame->view->on_screen ? "\033[K\033[m\n" : "\n", frame->out);
}

static void print_node(const struct frame *frame, const json_t *node)
{
    const char *name = control_text(node, "name");
    size_t rank = *name ? strtoul(name + 1, NULL, 10) : 0;
    const char *host =
        json_string_value(json_array_get(json_object_get(frame->status, "hosts"), rank));
    const json_t *tasks = json_object_get(frame->status, "tasks");
    int held = 0;
    for (size_t i = 0; i < json_array_size(tasks); i++)
        held += strcmp(control_text(json_array_get(tasks, i), "node"), name) == 0;
    char label[128];
    snprintf(label, sizeof label, "%s %s%s", name, host ? host : "",
             json_is_true(json_object_get(node, "emptied")) ? " (emptied)" : "");
    put_name(frame->out, label, frame->name_width);
    put_share(frame->out, control_number(node, "load"));
    fprintf(frame->out, " %9d %10s/s %7.0f", held,
            base_format_size(round(control_number(node, "traffic"))).text,
            control_number(node, "workers"));
}

static void print_task(const struct frame *frame, const json_t *task)
{
    put_name(frame->out, control_text(task, "name"), frame->name_width);
    put_share(frame->out, control_number(task, "load"));
    fprintf(frame->out, " %9s %12s %7s%s", snet_format_count(control_number(task, "rate")).text,
            base_format_size(control_number(task, "state_bytes")).text, control_text(task, "node"),
            json_is_true(json_object_get(task, "pinned")) ? "*" : "");
}

static void print_stream(const struct frame *frame, const json_t *stream)
{
    const char *from = control_text(stream, "from"), *to = control_text(stream, "to");
    int room = frame->name_width - 4, left = count_characters(from), right = count_characters(to);
    if (left + right > room)
        left = (int)fmin(left, fmax(room - right, room / 2.0));
    put_name(frame->out, from, left);
    fputs("-> ", frame->out);
    put_name(frame->out, to, room - left);
    put_share(frame->out, control_number(stream, "full"));
    fprintf(frame->out, " %9s %10s/s", snet_format_count(control_number(stream, "rate")).text,
            base_format_size(round(control_number(stream, "traffic"))).text);
}

static void print_move(const struct frame *frame, const json_t *move)
{
    put_name(frame->out, control_text(move, "task"), frame->name_width);
    int used =
        frame->name_width + 1 +
        fprintf(frame->out, "%s %s -> %s  ", snet_format_clock(control_number(move, "at")).text,
                control_text(move, "from"), control_text(move, "to"));
    put_characters(frame->out, control_text(move, "reason"), 0, frame->view->columns - 1 - used);
}

static int by_falling_key(const void *left, const void *right, void *key)
{
    const json_t *first = *(const json_t *const *)left, *second = *(const json_t *const *)right;
    double a = control_number(first, key), b = control_number(second, key);
    return (a < b) - (a > b);
}

/* Without memory it stays empty. */
static void gather(struct table *table, const json_t *status)
{
    const json_t *list = json_object_get(status, table->list);
    table->items = calloc(json_array_size(list) + 1, sizeof *table->items);
    for (size_t i = 0; table->items && i < json_array_size(list); i++)
        if (control_number(json_array_get(list, i), table->key) >= table->least)
            table->items[table->count++] = json_array_get(list, i);
}

/* Deals the rows out in turn, so that no table crowds the others off the screen. */
static void share_rows(struct table *tables, size_t count, int rows)
{
    for (int before = rows + 1; rows < before;) {
        before = rows;
        for (struct table *table = tables; table < tables + count; table++) {
            int cost = table->shown ? 1 : 3;
            if (table->shown < table->count && cost <= rows &&
                (table->print != print_move || table->shown < MOST_MOVES)) {
                table->shown++;
                rows -= cost;
            }
        }
    }
}

static void print_table(const struct frame *frame, struct table *table)
{
    if (!table->shown)
        return;
    /* Ranks keep their places while all of them fit. */
    if (table->print != print_node || table->shown < table->count)
        qsort_r(table->items, table->count, sizeof *table->items, by_falling_key,
                (char *)table->key);
    char heading[64];
    if (table->shown < table->count && table->print != print_move)
        snprintf(heading, sizeof heading, "%s (%d of %d)", table->names, table->shown,
                 table->count);
    else
        snprintf(heading, sizeof heading, "%s", table->names);
    end_row(frame);
    fprintf(frame->out, "%s%-*s %s", frame->view->on_screen ? "\033[1m" : "", frame->name_width,
            heading, table->figures);
    end_row(frame);
    for (int i = 0; i < table->shown; i++) {
        table->print(frame, table->items[i]);
        end_row(frame);
    }
}

static double known(const json_t *status, const char *key)
{
    return json_is_number(json_object_get(status, key)) ? control_number(status, key) : -1;
}

static void print_header(const struct frame *frame)
{
    const json_t *status = frame->status;
    const char *state = control_text(status, "state");
    fprintf(frame->out, "%s  %s  %s inputs", state,
            snet_format_clock(control_number(status, "seconds")).text,
            snet_format_count(control_number(status, "inputs")).text);
    if (strcmp(state, "running") == 0 && known(status, "progress") >= 0)
        fprintf(frame->out, "  %s",
                snet_format_gauge(known(status, "progress"), known(status, "seconds_left")).text);
    end_row(frame);
    int used = fprintf(frame->out, "%s inputs/s",
                       snet_format_count(control_number(status, "final_throughput")).text);
    if (control_number(status, "predicted_throughput") > 0)
        used += fprintf(frame->out, " (model: %s)",
                        snet_format_count(control_number(status, "predicted_throughput")).text);
    if (*control_text(status, "bottleneck")) {
        used += fprintf(frame->out, ", limited by ");
        put_characters(frame->out, control_text(status, "bottleneck"), 0,
                       frame->view->columns - 1 - used);
    }
    end_row(frame);
}

void view_draw(const struct view *view, const json_t *status)
{
    struct table tables[] = {
        {"nodes", "load", 0, "RANKS", "LOAD                TASKS      TRAFFIC WORKERS",
         .print = print_node},
        {"tasks", "load", 0, "TASKS", "LOAD            RECORDS/S        STATE    RANK",
         .print = print_task},
        {"streams", "full", FULL_ENOUGH, "FULL STREAMS", "FULL            RECORDS/S      TRAFFIC",
         .print = print_stream},
        {"moves", "at", 0, "LATEST MOVES", "WHEN AND WHY", .print = print_move}};
    enum { TABLES = sizeof tables / sizeof *tables };
    const struct frame frame = {
        view, status, view->out,
        (int)fmin(fmax(view->columns - FIGURES_WIDTH - 1, 24), WIDEST_NAME)};
    for (int i = 0; i < TABLES; i++)
        gather(&tables[i], status);
    share_rows(tables, TABLES, view->rows - HEADER_ROWS - 1);
    print_header(&frame);
    for (int i = 0; i < TABLES; i++) {
        print_table(&frame, &tables[i]);
        free(tables[i].items);
    }
}
