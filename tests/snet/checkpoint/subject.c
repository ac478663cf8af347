/* A job with a loop, a cell and keys to save: `subject FILE [DELAY_MS [BALLAST]]`.
 *
 * Each line of the file is a word and a number. The number goes round a loop until it is 1, by the
 * rule of Collatz, and half the steps are added up for each word. It prints each line as it is
 * read, and the sums at the end. A cell holds the first line back until the input has ended. */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <weir/weir.h>

struct settings {
    const char *path;
    double delay;
};

static int read_lines(weir_call *call)
{
    const struct settings *settings = weir_context(call);
    int64_t *offset = weir_state(call);
    int fd, status = weir_open(call, settings->path, settings->path, O_RDONLY, &fd);
    FILE *file = status == WEIR_OK ? fdopen(fd, "r") : NULL;
    if (!file || fseek(file, *offset, SEEK_SET) != 0)
        status = status != WEIR_OK ? status : weir_fail(call, "%s: cannot seek", settings->path);
    for (char line[64]; status == WEIR_OK && fgets(line, sizeof line, file);) {
        size_t length = strcspn(line, " ");
        if ((status = weir_printf(call, "%s", line)) ||
            (status = weir_emit(call, 0, weir_field_new(line, length),
                                strtoll(line + length, NULL, 10), 0)))
            break;
        *offset += (int64_t)strlen(line);
        if ((status = weir_mark(call)) == WEIR_OK && settings->delay > 0)
            status = weir_sleep(call, settings->delay);
    }
    if (file)
        fclose(file);
    return status != WEIR_OK ? status : weir_emit(call, 1, 0);
}

static int collatz(weir_call *call)
{
    int64_t n = weir_tag(call, 0), steps = weir_tag(call, 1);
    int status = steps == 20 ? weir_sleep(call, 1e-4) : WEIR_OK;
    return status != WEIR_OK ? status
           : n == 1          ? weir_emit(call, 1, weir_double((double)steps / 2))
                             : weir_emit(call, 0, n % 2 ? 3 * n + 1 : n / 2, steps + 1);
}

static int add(weir_call *call)
{
    *(double *)weir_state(call) += weir_real(call, 0);
    return WEIR_OK;
}

static int emit_sum(weir_call *call)
{
    return weir_emit(call, 0, weir_key_field(call), weir_double(*(double *)weir_state(call)));
}

static int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_get(call, 0));
}

static int print_sum(weir_call *call)
{
    const weir_field *word = weir_get(call, 0);
    return weir_printf(call, "%.*s = %.1f\n", (int)weir_size(word), (char *)weir_data(word),
                       weir_real(call, 1));
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    if (weir_options_parse(&options, &argc, argv, NULL) != WEIR_OK || argc < 2)
        return WEIR_USAGE;
    bool hurries = argc < 3 || getenv("SUBJECT_HURRIES"); /* which is still the same job */
    struct settings settings = {argv[1], hurries ? 0 : strtod(argv[2], NULL) / 1000};
    weir_net *net = weir_connect(
        "read .. [| {word, <n>, <steps>}, {<end>} |] .. (collatz \\ {<n>, <steps>}) .. ballast .."
        "(add !! word) .. print",
        weir_box_with(.name = "read", .signature = "-> (word, <n>, <steps>) | (<end>)",
                      .call = read_lines, .context = &settings, .state_size = sizeof(int64_t),
                      .flags = WEIR_RESUMABLE),
        weir_box("collatz", "(<n>, <steps>) -> (<n>, <steps>) | (<~half>)", collatz),
        weir_box_with(.name = "ballast", .signature = "(word) -> (word)", .call = pass,
                      .state_size = argc > 3 ? strtoull(argv[3], NULL, 10) : 8),
        weir_box_with(.name = "add", .signature = "(<~half>) -> (word, <~sum>)", .call = add,
                      .finish = emit_sum, .state_size = sizeof(double)),
        weir_box("print", "(word, <~sum>) ->", print_sum));
    return weir_main_with(net, &options);
}
