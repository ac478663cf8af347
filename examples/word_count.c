/* Counts the words in each window of 1,000 lines, and prints "window count word" for each.
 *
 *     cc word_count.c $(pkg-config --cflags --libs weir) -o word_count
 *     mpirun -np 2 ./word_count book.txt      # without a file, it reads standard input
 *
 * Words are dealt to buckets by their hash. Each bucket is an instance of the box `count`, whose
 * table of words follows it from rank to rank. */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <weir/text.h>
#include <weir/weir.h>

enum { WINDOW_LINES = 1000, BUCKETS = 8, LONGEST_LINE = 1 << 20 };

/* ---- read: -> (line, <number>) */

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

static int emit_lines(struct input *input, weir_text *text)
{
    int status = WEIR_OK;
    for (int64_t number = 0; status == WEIR_OK; number++) {
        char *line;
        size_t length;
        weir_error error;
        status = weir_text_line(text, &line, &length, &error);
        if (input->status != WEIR_OK)
            return input->status;
        if (status == WEIR_END)
            return WEIR_OK;
        if (status != WEIR_OK)
            return weir_fail(input->call, "%s", error.message);
        status = weir_emit(input->call, 0, weir_field_new(line, length), number);
    }
    return status;
}

/* The file is opened here and not in main, because only rank 0 is sure to have it. */
static int read_lines(weir_call *call)
{
    const char *path = weir_context(call);
    struct input input = {call, path ? path : "standard input", STDIN_FILENO, WEIR_OK};
    int status = path ? weir_open(call, path, path, O_RDONLY, &input.fd) : WEIR_OK;
    if (status != WEIR_OK)
        return status;
    weir_text *text = weir_text_open(input.name, read_bytes, &input, LONGEST_LINE, 0);
    status = text ? emit_lines(&input, text) : weir_fail(call, "out of memory");
    weir_text_close(text);
    if (path)
        close(input.fd);
    return status;
}

/* ---- cut: (line, <number>) -> (word, <window>, <bucket>). An empty word ends the window. */

static unsigned bucket_of(const char *word, size_t size)
{
    unsigned hash = 0;
    for (size_t i = 0; i < size; i++)
        hash = hash * 31 + (unsigned char)word[i];
    return hash % BUCKETS;
}

static int cut(weir_call *call)
{
    const weir_field *line = weir_get(call, 0);
    const char *text = weir_data(line);
    int64_t number = weir_tag(call, 1), window = number / WINDOW_LINES;
    int status = WEIR_OK;
    for (size_t start = 0, end = 0; end <= weir_size(line) && status == WEIR_OK; end++) {
        if (end < weir_size(line) && text[end] != ' ' && text[end] != '\t')
            continue;
        if (end > start)
            status = weir_emit(call, 0, weir_field_slice(line, start, end - start), window,
                               bucket_of(text + start, end - start));
        start = end + 1;
    }
    if ((number + 1) % WINDOW_LINES == 0)
        for (int bucket = 0; bucket < BUCKETS && status == WEIR_OK; bucket++)
            status = weir_emit(call, 0, weir_field_new(NULL, 0), window, bucket);
    return status;
}

/* ---- count: (word, <window>) -> (word, <window>, <count>) */

struct entry {
    weir_field *word;
    int64_t count;
};

/* All zeros is an empty table, so the box needs no `create`. */
struct table {
    int64_t window;
    size_t used, capacity;
    struct entry *entries; /* sorted by word */
};

static int compare(const weir_field *a, const weir_field *b)
{
    size_t size_a = weir_size(a), size_b = weir_size(b);
    int order = memcmp(weir_data(a), weir_data(b), size_a < size_b ? size_a : size_b);
    return order ? order : (size_a > size_b) - (size_a < size_b);
}

/* Where `word` is, or belongs. */
static size_t position(const struct table *table, const weir_field *word)
{
    size_t low = 0, high = table->used;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare(table->entries[middle].word, word) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Adds an entry for a copy of these bytes, or leaves them to be filled in if they are NULL. */
static struct entry *insert(struct table *table, size_t at, const void *word, size_t size)
{
    if (table->used == table->capacity) {
        size_t capacity = 2 * table->capacity + 16;
        struct entry *entries = realloc(table->entries, capacity * sizeof *entries);
        if (!entries)
            return NULL;
        table->entries = entries;
        table->capacity = capacity;
    }
    weir_field *copy = weir_field_new(word, size);
    if (!copy)
        return NULL;
    struct entry *entry = &table->entries[at];
    memmove(entry + 1, entry, (table->used++ - at) * sizeof *entry);
    *entry = (struct entry){copy, 0};
    return entry;
}

/* weir_emit takes each word even when it fails, and `destroy` releases those that are left. */
static int end_window(weir_call *call)
{
    struct table *table = weir_state(call);
    int status = WEIR_OK;
    while (table->used > 0 && status == WEIR_OK) {
        struct entry last = table->entries[--table->used];
        status = weir_emit(call, 0, last.word, table->window, last.count);
    }
    return status;
}

static int count(weir_call *call)
{
    struct table *table = weir_state(call);
    const weir_field *word = weir_get(call, 0);
    table->window = weir_tag(call, 1);
    if (weir_size(word) == 0)
        return end_window(call);
    size_t at = position(table, word);
    bool known = at < table->used && compare(table->entries[at].word, word) == 0;
    if (!known && !insert(table, at, weir_data(word), weir_size(word)))
        return weir_fail(call, "out of memory");
    table->entries[at].count++;
    return WEIR_OK;
}

/* A failed weir_save or weir_load has already failed the run, so `||` loses nothing. */
static int save(weir_call *call)
{
    const struct table *table = weir_state(call);
    int failed = weir_save(call, &table->window, sizeof table->window) ||
                 weir_save(call, &table->used, sizeof table->used);
    for (size_t i = 0; i < table->used && !failed; i++) {
        const struct entry *entry = &table->entries[i];
        size_t size = weir_size(entry->word);
        failed = weir_save(call, &size, sizeof size) ||
                 weir_save(call, weir_data(entry->word), size) ||
                 weir_save(call, &entry->count, sizeof entry->count);
    }
    return failed ? WEIR_FAILED : WEIR_OK;
}

static int load(weir_call *call)
{
    struct table *table = weir_state(call);
    size_t used, size;
    if (weir_load(call, &table->window, sizeof table->window) ||
        weir_load(call, &used, sizeof used))
        return WEIR_FAILED;
    for (size_t i = 0; i < used; i++) {
        if (weir_load(call, &size, sizeof size))
            return WEIR_FAILED;
        struct entry *entry = insert(table, i, NULL, size);
        if (!entry)
            return weir_fail(call, "out of memory");
        if (weir_load(call, weir_data(entry->word), size) ||
            weir_load(call, &entry->count, sizeof entry->count))
            return WEIR_FAILED;
    }
    return WEIR_OK;
}

static void destroy(void *state, void *context)
{
    (void)context;
    struct table *table = state;
    for (size_t i = 0; i < table->used; i++)
        weir_field_release(table->entries[i].word);
    free(table->entries);
}

/* ---- print: (word, <window>, <count>) -> */

static int print(weir_call *call)
{
    const weir_field *word = weir_get(call, 0);
    return weir_printf(call, "%lld %lld %.*s\n", (long long)weir_tag(call, 1),
                       (long long)weir_tag(call, 2), (int)weir_size(word),
                       (const char *)weir_data(word));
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
    weir_net *net = weir_connect(
        "read .. cut .. count !! <bucket> .. print",
        weir_box_with(.name = "read", .signature = "-> (line, <number>)", .call = read_lines,
                      .context = argc == 2 ? argv[1] : NULL),
        weir_box("cut", "(line, <number>) -> (word, <window>, <bucket>)", cut),
        weir_box_with(.name = "count", .signature = "(word, <window>) -> (word, <window>, <count>)",
                      .call = count, .state_size = sizeof(struct table), .finish = end_window,
                      .save = save, .load = load, .destroy = destroy),
        weir_box("print", "(word, <window>, <count>) ->", print));
    return weir_main_with(net, &options);
}
