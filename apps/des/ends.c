/* The boxes that touch files. Both run on the first rank. */
#include "net.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK = 128 * 1024 };

/* The state of `read`: where a chunk other than the first starts. That is past the heads which
 * `input` holds. */
typedef struct {
    uint64_t is_set, offset;
    des_decoder_place decoder; /* for base64 */
} place;

typedef struct {
    weir_call *call;
    int file;
    int status;        /* of the last read from the file */
    double done, size; /* in bytes; the size may be 0 */
    bool doubtful;     /* of the password or key */
    des_report report;
    des_input input;
} reader;

static ptrdiff_t read_file(void *context, void *buffer, size_t size)
{
    reader *self = context;
    const des_job *job = weir_context(self->call);
    size_t got;
    self->status = weir_read(self->call, self->file, job->name, buffer, size, &got);
    self->done += (double)got;
    return self->status ? -1 : (ptrdiff_t)got;
}

static int failure(const reader *self)
{
    return self->status ? self->status : weir_fail(self->call, "%s", self->report.error.message);
}

/* Reads a whole chunk, or what is left of the input. */
static int read_chunk(reader *self, weir_field **chunk)
{
    *chunk = weir_field_new(NULL, CHUNK);
    if (!*chunk)
        return weir_fail(self->call, "out of memory");
    ptrdiff_t size = des_replay_read(self->input.bytes, weir_data(*chunk), CHUNK);
    if (size < 0)
        return failure(self);
    weir_field_truncate(*chunk, (size_t)size);
    return WEIR_OK;
}

static bool tell(const reader *self, place *here)
{
    here->is_set = !self->input.decoder || des_decoder_tell(self->input.decoder, &here->decoder);
    here->offset = self->input.decoder ? here->decoder.line.offset : (uint64_t)self->done;
    return here->is_set;
}

static bool seek(reader *self, const place *there)
{
    des_input *input = &self->input;
    if (lseek(self->file, (off_t)there->offset, SEEK_SET) < 0)
        return des_refuse(&self->report, "cannot seek: %m");
    self->done = (double)there->offset;
    input->stored.source = read_file; /* a long first line may have reached the end */
    input->stored.used = input->stored.size;
    input->bytes->used = input->bytes->size;
    return !input->decoder || des_decoder_seek(input->decoder, &there->decoder);
}

/* Stays one chunk ahead, to know which is the last. Only this rank can read the key or password, so
 * the key travels with the data. */
static int emit_chunks(reader *self, const des_secret *secret, bool *last)
{
    weir_field *key = weir_field_new(secret, sizeof *secret), *chunk;
    const des_job *job = weir_context(self->call);
    place next_place = {0};
    int status = read_chunk(self, &chunk);
    while (!status && !*last) {
        weir_progress(self->call, self->done, self->size);
        weir_field *next = NULL;
        bool marks = job->has_checkpoints && tell(self, &next_place);
        if (weir_size(chunk) == CHUNK)
            status = read_chunk(self, &next);
        *last = !status && (!next || !weir_size(next));
        if (status)
            weir_field_release(chunk);
        else
            status =
                weir_emit(self->call, 0, chunk, (const weir_field *)key, *last, self->doubtful);
        chunk = next;
        if (marks && !status && !*last) {
            *(place *)weir_state(self->call) = next_place;
            status = weir_mark(self->call);
        }
    }
    weir_field_release(chunk);
    weir_field_release(key);
    return status;
}

static int read_open_file(weir_call *call, int file, bool *last)
{
    const des_job *job = weir_context(call);
    struct stat about;
    reader self = {.call = call,
                   .file = file,
                   .size = fstat(file, &about) ? 0 : (double)about.st_size,
                   .report = {.name = job->name, .notes = stderr}};
    des_secret secret = job->secret;
    bool opened =
        des_input_open(&self.input, read_file, &self, job->decrypt ? job->encoding : DES_BINARY,
                       job->padded, &self.report) &&
        (!job->decrypt ||
         des_salted_open(&job->recipe, self.input.bytes, &secret, &self.doubtful, &self.report));
    const place *resumed = weir_state(call);
    if (opened && resumed->is_set)
        opened = seek(&self, resumed);
    int status = opened ? emit_chunks(&self, &secret, last) : failure(&self);
    des_input_close(&self.input);
    return status;
}

static int read_input(weir_call *call)
{
    const des_job *job = weir_context(call);
    bool last = false;
    int file = STDIN_FILENO;
    int status = job->path ? weir_open(call, job->path, job->name, O_RDONLY, &file) : WEIR_OK;
    if (!status)
        status = read_open_file(call, file, &last);
    if (job->path && file >= 0)
        close(file);
    if (status == WEIR_DRAINING && !last)
        return weir_fail(call, "%s: stopped before its end, so the output is incomplete",
                         job->name);
    return status;
}

weir_net *des_read_box(des_job *job)
{
    return weir_box_with(.name = "read", .signature = "-> (data,key,<last>,<doubtful>)",
                         .call = read_input, .context = job, .state_size = sizeof(place),
                         .flags = WEIR_RESUMABLE);
}

typedef struct {
    bool started;
    des_encoder encoder;
} writer;

static int write_bytes(weir_call *call, const uint8_t *data, size_t size, bool last)
{
    const des_job *job = weir_context(call);
    writer *self = weir_state(call);
    if (job->decrypt || job->encoding != DES_BASE64)
        return weir_output(call, data, size);
    char *text = malloc(des_encoded_size(size));
    if (!text)
        return weir_fail(call, "out of memory");
    int status = weir_output(call, text, des_encode(&self->encoder, data, size, last, text));
    free(text);
    return status;
}

static int write_output(weir_call *call)
{
    const des_job *job = weir_context(call);
    writer *self = weir_state(call);
    int status = WEIR_OK;
    if (!self->started && job->header.size)
        status = write_bytes(call, job->header.bytes, job->header.size, false);
    self->started = true;
    const weir_field *chunk = weir_get(call, 0);
    return status ? status
                  : write_bytes(call, weir_data(chunk), weir_size(chunk), weir_tag(call, 1));
}

static int save_writer(weir_call *call)
{
    const des_job *job = weir_context(call);
    return weir_save(call, weir_state(call), sizeof(writer)) ||
           weir_save(call, &job->header, sizeof job->header) ||
           weir_save(call, &job->seal, sizeof job->seal);
}

/* This comes before `read` is called, and even if that had ended. So it is the place to check the
 * password, and to put back the salt. */
static int load_writer(weir_call *call)
{
    des_job *job = weir_context(call);
    des_header header;
    des_seal seal;
    if (weir_load(call, weir_state(call), sizeof(writer)) ||
        weir_load(call, &header, sizeof header) || weir_load(call, &seal, sizeof seal))
        return WEIR_FAILED;
    des_report report = {.name = job->name};
    return des_job_resume(job, &header, &seal, &report)
               ? WEIR_OK
               : weir_fail(call, "%s", report.error.message);
}

weir_net *des_write_box(des_job *job)
{
    return weir_box_with(.name = "write", .signature = "(data,<last>) ->", .call = write_output,
                         .context = job, .state_size = sizeof(writer), .save = save_writer,
                         .load = load_writer);
}
