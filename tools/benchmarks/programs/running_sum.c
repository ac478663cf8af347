/* The sum of the running sums of 1 to SIZE, with the state kept as S-Net programs usually keep it:
 * in a record that meets each number in the next cell of a star. The form "filter" adds with a
 * filter, and "box" with a box. */
#include "tools/benchmarks/programs/program.h"

static int make(weir_call *call)
{
    int status = weir_emit(call, 0, 0);
    for (int64_t x = 1; x <= size && status == WEIR_OK; x++)
        status = weir_emit(call, 1, x);
    return status;
}

static int add(weir_call *call)
{
    int64_t sum = weir_tag(call, 0) + weir_tag(call, 1);
    int status = weir_emit(call, 0, sum);
    return status == WEIR_OK ? weir_emit(call, 1, sum) : status;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain")) {
        uint64_t sum = 0, all = 0;
        for (int64_t x = 1; x <= size; x++)
            all += sum += x;
        return printf("%" PRIu64 "\n", all) < 0;
    }
    weir_net *adder = is_form("box")
                          ? weir_box("add", "(<sum>, <x>) -> (<sum>) | (<out>)", add)
                          : weir_filter("[{<sum>, <x>} -> {<sum = sum + x>}; {<out = sum + x>}]");
    weir_net *step =
        weir_serial(weir_cell("[| {<sum>}, {<x>} |]"), weir_choice(adder, weir_filter("[]")));
    return weir_main_with(weir_serial(weir_box("make", "-> (<sum>) | (<x>)", make),
                                      weir_star(step, "{<out>}"), total("(<out>) ->")),
                          &options);
}
