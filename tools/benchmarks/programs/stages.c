/* SIZE records pass 8 stages, each of which makes a 24-byte field and inherits two tags. */
#include "tools/benchmarks/programs/program.h"

enum { STAGES = 8 };

struct point {
    int64_t x, y, z;
};

static struct point step(struct point from)
{
    return (struct point){from.y, from.z, from.x + 1};
}

static int make(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; n < size && status == WEIR_OK; n++)
        status = weir_emit(call, 0, weir_field_new(&(struct point){n, 2, 3}, 24), n, n % 5);
    return status;
}

static int stage(weir_call *call)
{
    struct point next = step(*(const struct point *)weir_data(weir_get(call, 0)));
    return weir_emit(call, 0, weir_field_new(&next, sizeof next));
}

static int add(weir_call *call)
{
    const struct point *point = weir_data(weir_get(call, 0));
    *(uint64_t *)weir_state(call) += point->x + point->y * weir_tag(call, 2) + weir_tag(call, 1);
    return WEIR_OK;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain")) {
        uint64_t sum = 0;
        for (int64_t n = 0; n < size; n++) {
            struct point point = {n, 2, 3};
            for (int i = 0; i < STAGES; i++)
                point = step(point);
            sum += point.x + point.y * (n % 5) + n;
        }
        return printf("%" PRIu64 "\n", sum) < 0;
    }
    weir_net *net = weir_box("make", "-> (point, <id>, <kind>)", make);
    for (int i = 0; i < STAGES; i++)
        net = weir_serial(net, weir_box("stage", "(point) -> (point)", stage));
    weir_net *sink = weir_box_with(.name = "add", .signature = "(point, <id>, <kind>) ->",
                                   .call = add, .finish = print_total, .state_size = 8);
    return weir_main_with(weir_serial(net, sink), &options);
}
