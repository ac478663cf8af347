/* Counts the words in each window of 1,000 lines, and prints "window count word" for each.
 *
 *     cc word_count.c $(pkg-config --cflags --libs weir) -o word_count
 *     mpirun -np 2 ./word_count book.txt      # without a file, it reads standard input
 *
 * Each word is a key, whose counts follow it from rank to rank. Its time is its line's number. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <weir/text.h>
#include <weir/weir.h>

enum { WINDOW_LINES = 1000, LONGEST_LINE = 1 << 20 };

struct input {
    weir_call *call;
    const char *name;
    int fd, status;
};

/* weir_read leaves the worker to other tasks while the input is slow. */
static ptrdiff_t read_bytes(void *context, void *buffer, size_t size)
{
    struct input *input = context;
    size_t got = 0;
    input->status = weir_read(input->call, input->fd, input->name, buffer, size, &got);
    return input->status == WEIR_OK ? (ptrdiff_t)got : -1;
}

/* The file is opened here and not in main, because only rank 0 is sure to have it. */
static int read_lines(weir_call *call)
{
    const char *path = weir_context(call);
    struct input input = {call, path ? path : "standard input", STDIN_FILENO, WEIR_OK};
    if (path && (input.status = weir_open(call, path, path, O_RDONLY, &input.fd)) != WEIR_OK)
        return input.status;
    weir_text *text = weir_text_open(input.name, read_bytes, &input, LONGEST_LINE, 0);
    weir_error error = {"out of memory"};
    int found = text ? WEIR_OK : WEIR_FAILED;
    for (int64_t number = 0; found == WEIR_OK && input.status == WEIR_OK; number++) {
        char *line;
        size_t length;
        if ((found = weir_text_line(text, &line, &length, &error)) == WEIR_OK)
            input.status = weir_emit(call, 0, weir_field_new(line, length), number);
    }
    weir_text_close(text);
    if (path)
        close(input.fd);
    return input.status || found == WEIR_END ? input.status : weir_fail(call, "%s", error.message);
}

/* Each word inherits the line's <number>. */
static int cut(weir_call *call)
{
    const weir_field *line = weir_get(call, 0);
    const char *text = weir_data(line);
    int status = WEIR_OK;
    for (size_t start = 0, end = 0; end <= weir_size(line) && status == WEIR_OK; end++) {
        if (end < weir_size(line) && text[end] != ' ' && text[end] != '\t')
            continue;
        if (end > start)
            status = weir_emit(call, 0, weir_field_slice(line, start, end - start));
        start = end + 1;
    }
    return status;
}

static int count(weir_call *call, const weir_window *window)
{
    (void)call;
    ++*(int64_t *)window->state;
    return WEIR_OK;
}

static int report(weir_call *call, const weir_window *window)
{
    return weir_emit(call, 0, weir_key_field(call), window->start / WINDOW_LINES,
                     *(int64_t *)window->state);
}

static int print(weir_call *call)
{
    const weir_field *word = weir_get(call, 0);
    return weir_printf(call, "%lld %lld %.*s\n", (long long)weir_tag(call, 1),
                       (long long)weir_tag(call, 2), (int)weir_size(word), (char *)weir_data(word));
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error;
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK) {
        fprintf(stderr, "word_count: %s\n", error.message);
        return WEIR_USAGE;
    }
    if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
        fprintf(stderr, "Usage: word_count [OPTION...] [FILE]\n\n%s", weir_options_help());
        return WEIR_USAGE;
    }
    weir_net *net = weir_serial(
        weir_box_with(.name = "read", .signature = "-> (line, <number>)", .call = read_lines,
                      .context = argc == 2 ? argv[1] : NULL, .flags = WEIR_RESUMABLE),
        weir_box("cut", "(line) -> (word)", cut),
        weir_windows(.name = "count", .signature = "(word) -> (word, <window>, <count>)",
                     .key = "word", .time = "<number>", .length = WINDOW_LINES, .ordered = 1,
                     .state_size = sizeof(int64_t), .add = count, .close = report),
        weir_box("print", "(word, <window>, <count>) ->", print));
    return weir_main_with(net, &options);
}
