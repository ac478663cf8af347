/* Stream programs for the tests of launching: parent SCENARIO [OPTION...]
 *
 *   command   a box on rank 1 runs $COMMAND, and its status is printed
 *   crash     a box on rank 1 ends as $CRASH says: by abort, fault or fail
 *   halves    prints a line in two parts, and writes to standard error between them
 *   tail      prints many lines and an unfinished one, and ends with a warning
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <weir/weir.h>

static int start(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

static int run_command(weir_call *call)
{
    return weir_emit(call, 0, system(getenv("COMMAND"))); /* NOLINT(cert-env33-c) */
}

static int crash(weir_call *call)
{
    const char *how = getenv("CRASH");
    if (how && strcmp(how, "abort") == 0)
        abort();
    if (how && strcmp(how, "fault") == 0)
        *(volatile char *)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 0;
    return weir_fail(call, "as asked");
}

static int interrupt(weir_call *call)
{
    int status = weir_emit(call, 0, 1);
    if (status == WEIR_OK)
        status = weir_sleep(call, 0.3);
    fputs("aside\n", stderr);
    if (status == WEIR_OK)
        status = weir_sleep(call, 0.1);
    return status == WEIR_OK ? weir_emit(call, 0, 2) : status;
}

static int print_half(weir_call *call)
{
    return weir_printf(call, "%s", weir_tag(call, 0) == 1 ? "one\ntwo" : " and three\n");
}

static int print_tail(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < 20000 && status == WEIR_OK; n++)
        status = weir_printf(call, "\n%d", n);
    return status == WEIR_OK ? weir_emit(call, 0, 0) : status;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return WEIR_USAGE;
    if (strcmp(argv[1], "crash") == 0)
        return weir_main(weir_serial(weir_box("start", "-> (<n>)", start),
                                     weir_pin(weir_box("crash", "(<n>) ->", crash), 1)),
                         argc - 1, argv + 1);
    if (strcmp(argv[1], "tail") == 0)
        return weir_main(weir_serial(weir_box("print", "-> (<n>)", print_tail),
                                     weir_cell("[| {<n>}, {<never>} |]")),
                         argc - 1, argv + 1);
    weir_net *net =
        strcmp(argv[1], "halves") == 0
            ? weir_serial(weir_box("interrupt", "-> (<n>)", interrupt),
                          weir_box("print", "(<n>) ->", print_half))
            : weir_serial(weir_box("start", "-> (<n>)", start),
                          weir_pin(weir_box_with(.name = "run", .signature = "(<n>) -> (<status>)",
                                                 .call = run_command, .flags = WEIR_BLOCKING),
                                   1));
    return weir_main(net, argc - 1, argv + 1);
}
