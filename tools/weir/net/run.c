/* weir run: an S-Net program as a filter of JSON Lines. */
#include "base/error.h"
#include "base/input.h"
#include "snet/net/build.h"
#include "snet/net/infer.h"
#include "snet/record/json.h"
#include "tools/weir/command.h"
#include "tools/weir/net/program.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <weir/text.h>
#include <weir/weir.h>

enum { LONGEST_LINE = 1 << 30 };

static const char help[] =
    "Usage: weir run NET.snet [INPUT.jsonl...] [OPTION...]\n"
    "\n"
    "Runs an S-Net program on the records of the given files, or of standard input, and prints\n"
    "those that leave it. A record is a JSON object on one line:\n"
    "\n"
    "  {\"name\": \"text\", \"blob\": {\"base64\": \"AAE=\"}, \"<n>\": 3, \"<~x>\": 0.5}\n"
    "\n"
    "  --boxes LIB.so      the library that exports the boxes by name; may be repeated\n";

/* The source's context. */
struct files {
    char **paths;
    bool marks;
};

/* The source's state. */
struct place {
    uint64_t file, bytes_before; /* the index of the path, and the size of those before it */
    weir_text_place line;
};

struct input {
    weir_call *call;
    struct place place;
    bool marks;
    const char *name;
    int descriptor;
    int status;         /* of the last read */
    double done, total; /* bytes of all the files */
};

static ptrdiff_t read_some(void *context, void *buffer, size_t size)
{
    struct input *input = context;
    size_t got;
    input->status = weir_read(input->call, input->descriptor, input->name, buffer, size, &got);
    weir_progress(input->call, input->done += (double)got, input->total);
    return input->status == WEIR_OK ? (ptrdiff_t)got : -1;
}

static int emit_line(const struct input *input, size_t number, const char *line, size_t length)
{
    if (strspn(line, " \t") == length)
        return WEIR_OK;
    weir_record *record;
    weir_error error;
    int column;
    if (snet_record_from_json(line, length, &record, &column, &error) == WEIR_OK) {
        /* What has been taken from a pipe cannot be read again, so a drain ends at the next read.
         */
        int status = weir_emit_record(input->call, record);
        return status == WEIR_DRAINING ? WEIR_OK : status;
    }
    if (column)
        return weir_fail(input->call, "%s:%zu:%d: %s", input->name, number, column, error.message);
    return weir_fail(input->call, "%s:%zu: %s", input->name, number, error.message);
}

static int fail_to_read(const struct input *input, const weir_error *error)
{
    return input->status != WEIR_OK ? input->status : weir_fail(input->call, "%s", error->message);
}

static int go_to_place(struct input *input, weir_text *text)
{
    const weir_text_place *line = &input->place.line;
    if (lseek(input->descriptor, (off_t)line->offset, SEEK_SET) < 0)
        return weir_fail(input->call, "%s: cannot seek: %m", input->name);
    input->done += (double)line->offset;
    weir_error error;
    return weir_text_seek(text, line, &error) == WEIR_OK ? WEIR_OK : fail_to_read(input, &error);
}

static int mark_line(struct input *input, const weir_text *text)
{
    weir_text_tell(text, &input->place.line);
    *(struct place *)weir_state(input->call) = input->place;
    return weir_mark(input->call);
}

static int emit_lines(struct input *input)
{
    weir_text *text = weir_text_open(input->name, read_some, input, LONGEST_LINE, 0);
    int status = text ? WEIR_OK : weir_fail(input->call, "out of memory");
    if (status == WEIR_OK && input->place.line.lines)
        status = go_to_place(input, text);
    for (size_t number = input->place.line.lines + 1; status == WEIR_OK; number++) {
        char *line;
        size_t length;
        weir_error error;
        status = weir_text_line(text, &line, &length, &error);
        if (status != WEIR_OK && status != WEIR_END)
            status = fail_to_read(input, &error);
        if (status == WEIR_OK && input->marks)
            status = mark_line(input, text);
        if (status == WEIR_OK)
            status = emit_line(input, number, line, length);
    }
    weir_text_close(text);
    return status == WEIR_END ? WEIR_OK : status;
}

static int read_file(struct input *input, const char *path)
{
    bool standard = strcmp(path, "-") == 0;
    input->name = base_input_name(path);
    input->descriptor = STDIN_FILENO;
    int status =
        standard ? WEIR_OK : weir_open(input->call, path, path, O_RDONLY, &input->descriptor);
    if (status != WEIR_OK)
        return status;
    status = emit_lines(input);
    if (!standard)
        close(input->descriptor);
    return status;
}

/* Or 0 if one of them has no size, as a pipe has not. */
static double total_size(char **paths)
{
    double total = 0;
    for (struct stat file; *paths; paths++) {
        if ((strcmp(*paths, "-") ? stat(*paths, &file) : fstat(STDIN_FILENO, &file)) != 0 ||
            !S_ISREG(file.st_mode))
            return 0;
        total += (double)file.st_size;
    }
    return total;
}

static int read_files(weir_call *call)
{
    const struct files *files = weir_context(call);
    struct input input = {.call = call,
                          .place = *(struct place *)weir_state(call),
                          .marks = files->marks,
                          .total = total_size(files->paths)};
    input.done = (double)input.place.bytes_before;
    int status = WEIR_OK;
    for (uint64_t file = 0; status == WEIR_OK && files->paths[file]; file++) {
        if (file > input.place.file)
            input.place = (struct place){.file = file, .bytes_before = (uint64_t)input.done};
        if (file == input.place.file)
            status = read_file(&input, files->paths[file]);
    }
    return status;
}

/* A file that is missing is left for its reader to report. */
static int check_resumable(const char *const *paths, weir_error *error)
{
    for (struct stat file; *paths; paths++)
        if (strcmp(*paths, "-") == 0 ||
            (stat(*paths, &file) == 0 && !S_ISREG(file.st_mode) && !S_ISDIR(file.st_mode)))
            return base_usage(error,
                              "--checkpoint needs regular files, which a resumed job can read "
                              "again; %s is not one",
                              base_input_name(*paths));
    return WEIR_OK;
}

/* The libraries and then the operands, as a list to free. */
static const char **list_files(const struct program *program, char **operands, size_t count)
{
    const char **list = calloc(program->library_count + count + 1, sizeof *list);
    for (size_t i = 0; list && i < program->library_count + count; i++)
        list[i] = i < program->library_count ? program->libraries[i]
                                             : operands[i - program->library_count];
    return list;
}

/* A net that its initialisers alone feed does not wait for standard input. */
static bool takes_input(weir_net *net)
{
    struct snet_type input = {0};
    bool takes = !snet_has_source(net) || snet_infer(net, &input, NULL) != WEIR_OK || input.count;
    snet_type_clear(&input);
    return takes;
}

static int run(const struct program *program, char **inputs, const weir_options *options,
               weir_error *error)
{
    static char *standard[] = {"-", NULL};
    struct files files = {*inputs ? inputs : standard, options->checkpoint};
    weir_net *net = NULL;
    int status = files.marks ? check_resumable(options->inputs, error) : WEIR_OK;
    if (status != WEIR_OK || (status = program_load(program, &net, error)) != WEIR_OK)
        return status;
    if (!*inputs && !takes_input(net))
        return weir_main_with(net, options);
    if (files.marks && !*inputs) {
        weir_net_free(net);
        return check_resumable((const char *const *)standard, error);
    }
    weir_net *source =
        weir_box_with(.name = "input", .signature = "-> ...", .call = read_files, .context = &files,
                      .state_size = sizeof(struct place), .flags = WEIR_RESUMABLE);
    return weir_main_with(weir_serial(source, net), options);
}

int command_run(int argc, char **argv, weir_error *error)
{
    enum { BOXES = 256 };
    static const struct option own[] = {
        {"boxes", required_argument, NULL, BOXES}, {"help", no_argument, NULL, 'h'}, {0}};
    weir_options options = WEIR_OPTIONS_INIT;
    int status = weir_options_parse(&options, &argc, argv, error);
    if (status != WEIR_OK)
        return status;
    struct program program = {.needs_boxes = true};
    for (int option; (option = command_next_option(argc, argv, own, error)) != -1;) {
        if (option == 'h')
            return printf("%s%s", help, weir_options_help()) < 0;
        if (option != BOXES || program_add_library(&program, optarg, error) != WEIR_OK)
            return WEIR_USAGE;
    }
    if (optind == argc)
        return base_usage(error, "give a .snet file");
    program.path = argv[optind];
    argv[argc] = NULL;
    const char **files = list_files(&program, argv + optind, (size_t)(argc - optind));
    options.inputs = files;
    status = files ? run(&program, argv + optind + 1, &options, error) : base_no_memory(error);
    free(files);
    return status;
}
