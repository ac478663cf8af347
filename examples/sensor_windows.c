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

static int read_file(weir_call *call)
{
    const char *path = weir_context(call);
    int fd, status = weir_open(call, path, path, O_RDONLY, &fd);
    FILE *file = status == WEIR_OK ? fdopen(fd, "r") : NULL;
    if (!file)
        return status != WEIR_OK ? status : weir_fail(call, "out of memory");
    char *line = NULL, sensor[64], more;
    size_t room = 0;
    for (long long number = 1, time; !status && getline(&line, &room, file) > 0; number++) {
        double value;
        if (sscanf(line, "%63s%*[ \t]%lld%*[ \t]%lf %c", sensor, &time, &value, &more) == 3)
            status = weir_emit(call, 0, weir_field_new(sensor, strlen(sensor) + 1), time,
                               weir_double(value));
        else
            status = weir_fail(call, "%s:%lld: expected \"sensor second value\"", path, number);
    }
    if (status == WEIR_OK && !feof(file))
        status = weir_fail(call, "%s: cannot read: %s", path, strerror(errno));
    free(line);
    fclose(file);
    return status;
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
        weir_box_with(.name = "read", .signature = "-> (sensor, <time>, <~value>)",
                      .call = read_file, .context = argv[1],
                      .flags = WEIR_BLOCKING | WEIR_RESUMABLE),
        weir_windows(.name = "minutes", .signature = "(sensor, <time>, <~value>) -> " SUMMARY,
                     .key = "sensor", .time = "<time>", .length = 60, .slide = 10, .lateness = 5,
                     .state_size = sizeof(struct summary), .add = add, .close = report,
                     .late = report_late),
        weir_box("print", SUMMARY " ->", print));
    return weir_main_with(net, &options);
}
