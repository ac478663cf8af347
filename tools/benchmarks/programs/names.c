/* A source makes SIZE fields of 15 bytes, and a sink looks at each. Neither has other work. */
#include "tools/benchmarks/programs/program.h"

static const char names[][16] = {"north-gate-0001", "south-gate-0002", "east-tower-0003"};

static int make(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; n < size && status == WEIR_OK; n++)
        status = weir_emit(call, 0, weir_field_new(names[n % 3], 15));
    return status;
}

static int look(weir_call *call)
{
    *(uint64_t *)weir_state(call) += *(const char *)weir_data(weir_get(call, 0));
    return WEIR_OK;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain")) {
        uint64_t sum = 0;
        for (int64_t n = 0; n < size; n++)
            sum += names[n % 3][0];
        return printf("%" PRIu64 "\n", sum) < 0;
    }
    weir_net *sink = weir_box_with(.name = "look", .signature = "(name) ->", .call = look,
                                   .finish = print_total, .state_size = 8);
    return weir_main_with(weir_serial(weir_box("make", "-> (name)", make), sink), &options);
}
