#include "resume.h"

#include "boxes/boxes.h"

#include <string.h>
#include <sys/stat.h>

/* FNV-1a */
static uint64_t add_byte(uint64_t hash, uint8_t byte)
{
    return (hash ^ byte) * 0x100000001b3U;
}

static uint64_t add_text(uint64_t hash, const char *text)
{
    for (const char *at = text; at && *at; at++)
        hash = add_byte(hash, (uint8_t)*at);
    return add_byte(hash, text ? 0 : UINT8_MAX);
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Covers every option but --device and --stats, in any order or spelling. It is stored in
 * checkpoints, so a later option may enter it only when it is given. */
static uint64_t identity_of(const job *work)
{
    const input_options *reading = &work->reading;
    const parameters *given = &work->given;
    const uint64_t words[] = {bits_of(given->factor), bits_of(given->tolerance),
                              bits_of(given->share),  work->undirected,
                              work->partition,        work->shards,
                              reading->format,        reading->ids,
                              reading->counts,        reading->header,
                              reading->decimal,       reading->directed};
    uint64_t hash = add_text(0xcbf29ce484222325U, work->kernel->name);
    hash = add_text(add_text(hash, work->source), reading->columns);
    for (size_t i = 0; i < sizeof words; i++)
        hash = add_byte(hash, (uint8_t)(words[i / 8] >> i % 8 * 8));
    return hash;
}

/* Whatever cannot be opened or read at all gets its message from the source. */
static bool is_stream(const char *path)
{
    struct stat about;
    return strcmp(path, "-") == 0 || (command_on_first_rank() && stat(path, &about) == 0 &&
                                      !S_ISREG(about.st_mode) && !S_ISDIR(about.st_mode));
}

void prepare_checkpoints(command *line, job *work)
{
    static const char *inputs[2];
    if (!line->stream.checkpoint)
        return;
    if (is_stream(work->path))
        command_misused(line,
                        "--checkpoint needs the graph in a file, since %s cannot be read again",
                        input_name(work));
    work->has_checkpoints = true;
    inputs[0] = work->path;
    line->stream.inputs = inputs;
    line->stream.identity = identity_of(work);
}
