/* Reads lines of "sensor second value", and prints "sensor start count mean maximum" for each
 * sensor's minute, every ten seconds. A reading more than 5 s behind the latest is printed as late.
 *
 *     mpirun -np 2 ./sensor_windows readings.txt */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/weir.h>

#define SUMMARY "(sensor, <start>, <count>, <~mean>, <~maximum>)"

struct summary {
    long long count;
    double sum, maximum;
};

static int read_lines(weir_call *call)
{
    const char *path = weir_context(call);
    int fd, status = weir_open(call, path, path, O_RDONLY, &fd);
    FILE *file = status == WEIR_OK ? fdopen(fd, "r") : NULL;
    if (!file)
        return status != WEIR_OK ? status : weir_fail(call, "out of memory");
    char *line = NULL;
    size_t room = 0;
    ssize_t length;
    for (int64_t number = 1; !status && (length = getline(&line, &room, file)) > 0; number++)
        status = weir_emit(call, 0, weir_field_new(line, length + 1), number); /* with its NUL */
    if (status == WEIR_OK && !feof(file))
        status = weir_fail(call, "%s: cannot read: %s", path, strerror(errno));
    free(line);
    fclose(file);
    return status;
}

static int parse(weir_call *call)
{
    char sensor[64], more;
    long long time;
    double value;
    if (sscanf(weir_data(weir_get(call, 0)), "%63s%*[ \t]%lld %lf %c", sensor, &time, &value,
               &more) != 3)
        return weir_fail(call, "line %lld: expected a name of up to 63 bytes, a second and a value",
                         (long long)weir_tag(call, 1));
    return weir_emit(call, 0, weir_field_new(sensor, strlen(sensor) + 1), time, weir_double(value));
}

static int add(weir_call *call, const weir_window *window)
{
    struct summary *summary = window->state;
    double value = weir_real(call, 2);
    summary->maximum = summary->count++ && summary->maximum > value ? summary->maximum : value;
    summary->sum += value;
    return WEIR_OK;
}

static int report(weir_call *call, const weir_window *window)
{
    const struct summary *summary = window->state;
    return weir_emit(call, 0, weir_key_field(call), window->start, summary->count,
                     weir_double(summary->sum / summary->count), weir_double(summary->maximum));
}

static int report_late(weir_call *call, const weir_window *window)
{
    (void)window;
    return weir_printf(call, "%s %lld late\n", (char *)weir_data(weir_get(call, 0)),
                       (long long)weir_tag(call, 1));
}

static int print(weir_call *call)
{
    return weir_printf(call, "%s %lld %lld %.3f %.3f\n", (char *)weir_data(weir_get(call, 0)),
                       (long long)weir_tag(call, 1), (long long)weir_tag(call, 2),
                       weir_real(call, 3), weir_real(call, 4));
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error = {"usage: sensor_windows [OPTION...] FILE"};
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK || argc != 2) {
        fprintf(stderr, "%s\n", error.message);
        return WEIR_USAGE;
    }
    weir_net *net = weir_serial(
        weir_box_with(.name = "read", .signature = "-> (line, <number>)", .call = read_lines,
                      .context = argv[1], .flags = WEIR_BLOCKING | WEIR_RESUMABLE),
        weir_replicate(weir_box("parse", "(line, <number>) -> (sensor, <time>, <~value>)", parse)),
        weir_windows(.name = "minutes", .signature = "(sensor, <time>, <~value>) -> " SUMMARY,
                     .key = "sensor", .time = "<time>", .length = 60, .slide = 10, .lateness = 5,
                     .state_size = sizeof(struct summary), .add = add, .close = report,
                     .late = report_late),
        weir_box("print", SUMMARY " ->", print));
    return weir_main_with(net, &options);
}
