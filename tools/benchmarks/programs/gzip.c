/* Compresses the file that SIZE names, as one gzip member for each block. The form "weir" has a
 * farm; "serial" has the bare box, for --replicate to work on. */
#include "tools/benchmarks/programs/program.h"

#define ZLIB_CONST
#include <zlib.h>

enum { BLOCK = 128 << 10, ROOM = BLOCK + 1024, GZIP_WINDOW = 31 };

static size_t squeeze(const void *data, size_t length, void *room)
{
    z_stream stream = {.next_in = data, .avail_in = length, .next_out = room, .avail_out = ROOM};
    if (deflateInit2(&stream, 6, Z_DEFLATED, GZIP_WINDOW, 8, Z_DEFAULT_STRATEGY) != Z_OK ||
        deflate(&stream, Z_FINISH) != Z_STREAM_END)
        abort();
    deflateEnd(&stream);
    return stream.total_out;
}

static int run_plain(void)
{
    static char block[BLOCK], member[ROOM];
    FILE *file = allocated(fopen(size_text, "r"));
    for (size_t length; (length = fread(block, 1, BLOCK, file));)
        fwrite(member, 1, squeeze(block, length, member), stdout);
    return fclose(file);
}

static int read_blocks(weir_call *call)
{
    static char block[BLOCK];
    FILE *file = allocated(fopen(size_text, "r"));
    int status = WEIR_OK;
    for (size_t length; status == WEIR_OK && (length = fread(block, 1, BLOCK, file));)
        status = weir_emit(call, 0, weir_field_new(block, length));
    fclose(file);
    return status;
}

static int squeeze_block(weir_call *call)
{
    const weir_field *block = weir_get(call, 0);
    weir_field *member = allocated(weir_field_new(NULL, ROOM));
    weir_field_truncate(member, squeeze(weir_data(block), weir_size(block), weir_data(member)));
    return weir_emit(call, 0, member);
}

static int write_member(weir_call *call)
{
    return weir_output(call, weir_data(weir_get(call, 0)), weir_size(weir_get(call, 0)));
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain"))
        return run_plain();
    weir_net *box = weir_box("squeeze", "(block) -> (member)", squeeze_block);
    return weir_main_with(weir_serial(weir_box("read", "-> (block)", read_blocks),
                                      is_form("serial") ? box : weir_replicate(box),
                                      weir_box("write", "(member) ->", write_member)),
                          &options);
}
