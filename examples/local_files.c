/* Each rank reads a file of its own and writes another: the prime factors of a list of numbers.
 *
 *   mpirun -np 4 local_files numbers factors
 *
 * Rank 2 reads "numbers.2", which has a number on each line, and writes "factors.2", in any order.
 * The files may be on each host's own disk. Numbers cross to another rank only if that one runs
 * out of work, and their factors come back. No output appears unless every rank succeeds. */
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/weir.h>

static int read_numbers(weir_call *call)
{
    char path[PATH_MAX], line[64], *end;
    snprintf(path, sizeof path, "%s.%d", (const char *)weir_context(call), weir_rank(call));
    FILE *file = fopen(path, "r");
    if (!file)
        return weir_fail(call, "%s: cannot open: %s", path, strerror(errno));
    int status = WEIR_OK;
    for (long number = 1; status == WEIR_OK && fgets(line, sizeof line, file); number++) {
        errno = 0;
        long long n = strtoll(line, &end, 10);
        status = n < 1 || errno || end[strspn(end, " \r\n")]
                     ? weir_fail(call, "%s:%ld: expected a positive number", path, number)
                     : weir_emit(call, 0, n);
    }
    if (ferror(file))
        status = weir_fail(call, "%s: cannot read", path);
    fclose(file);
    return status;
}

static int factorise(weir_call *call)
{
    char line[256];
    long long n = weir_tag(call, 0);
    int length = sprintf(line, "%lld:", n);
    for (long long factor = 2; factor <= n / factor; factor += 1 + (factor > 2))
        for (; n % factor == 0; n /= factor)
            length += sprintf(line + length, " %lld", factor);
    length += n > 1 ? sprintf(line + length, " %lld\n", n) : sprintf(line + length, "\n");
    return weir_emit(call, 0, weir_field_new(line, length));
}

static int create_output(weir_call *call)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.%d", (const char *)weir_context(call), weir_rank(call));
    int fd, status = weir_create(call, path, &fd);
    FILE **file = weir_state(call);
    return status != WEIR_OK || (*file = fdopen(fd, "w")) ? status : weir_fail(call, "no memory");
}

/* Most calls only fill a buffer, so a thread of its own would cost more than it saves. */
static int write_line(weir_call *call)
{
    const weir_field *line = weir_get(call, 0);
    bool written = fwrite(weir_data(line), weir_size(line), 1, *(FILE **)weir_state(call));
    return written ? WEIR_OK : weir_fail(call, "cannot write: %s", strerror(errno));
}

static int flush_output(weir_call *call)
{
    bool written = fflush(*(FILE **)weir_state(call)) == 0;
    return written ? WEIR_OK : weir_fail(call, "cannot write: %s", strerror(errno));
}

static void close_output(void *state, void *context)
{
    (void)context;
    if (*(FILE **)state)
        fclose(*(FILE **)state);
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error = {"usage: local_files [OPTION...] INPUT OUTPUT"};
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK || argc != 3) {
        fprintf(stderr, "%s\n", error.message);
        return WEIR_USAGE;
    }
    weir_net *net = weir_serial(
        weir_box_with(.name = "read", .signature = "-> (<n>)", .call = read_numbers,
                      .context = argv[1], .flags = WEIR_BLOCKING),
        weir_farm(weir_box("factorise", "(<n>) -> (line)", factorise)),
        weir_box_with(.name = "write", .signature = "(line) ->", .call = write_line,
                      .context = argv[2], .state_size = sizeof(FILE *), .create = create_output,
                      .finish = flush_output, .destroy = close_output));
    return weir_main_with(weir_on_each_rank(net), &options);
}
