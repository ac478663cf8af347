/* read .. (compress .. doppler .. cancel .. detect) .. draw .. write
 *
 * A record is one interval. Intervals are independent, so the four stages in brackets are copied
 * for as many workers as there are. Each keeps its plans and buffers as scratch state, made from
 * the `radar` field of the first record that it sees. <interval> flows past them by itself, as does
 * `blind` up to `detect`: a flag for each range bin that lost samples have spoilt, or nothing. */
#include "net.h"

#include "cancel.h"
#include "compress.h"
#include "doppler.h"
#include "map.h"
#include "sidelobes.h"

#include <inttypes.h>

/* Each stage fills in only its own part. */
typedef struct {
    mti_compressor *compressor;
    mti_doppler *doppler;
    mti_canceller *canceller;
    mti_cfar *cfar;
    mti_sidelobes *sidelobes;
} scratch;

static void free_scratch(void *state, void *context)
{
    (void)context;
    scratch *self = state;
    mti_compressor_free(self->compressor);
    mti_doppler_free(self->doppler);
    mti_canceller_free(self->canceller);
    mti_cfar_free(self->cfar);
    mti_sidelobes_free(self->sidelobes);
}

static int compress(weir_call *call)
{
    scratch *self = weir_state(call);
    const mti_radar *radar = weir_data(weir_get(call, 1));
    if (!self->compressor)
        self->compressor = mti_compressor_new(radar);
    weir_field *cube = self->compressor ? weir_field_new(NULL, mti_cube_bytes(radar)) : NULL;
    if (!cube)
        return weir_fail(call, "out of memory");
    int64_t bad = mti_compress(self->compressor, weir_data(weir_get(call, 0)), weir_data(cube));
    if (bad < 0)
        return weir_emit(call, 0, cube, weir_get(call, 1), weir_tag(call, 3));
    weir_field_release(cube);
    return weir_fail(call,
                     "%s: interval %" PRId64 ", pulse %" PRId64 ", sample %" PRId64
                     ", channel %" PRId64 " is not a finite number",
                     (const char *)weir_data(weir_get(call, 2)), weir_tag(call, 3),
                     bad / radar->channels / radar->ranges, bad / radar->channels % radar->ranges,
                     bad % radar->channels);
}

static int doppler(weir_call *call)
{
    scratch *self = weir_state(call);
    if (!self->doppler)
        self->doppler = mti_doppler_new(weir_data(weir_get(call, 1)));
    weir_field *cube = self->doppler ? weir_take(call, 0) : NULL;
    if (!cube)
        return weir_fail(call, "out of memory");
    mti_doppler_filter(self->doppler, weir_data(cube));
    return weir_emit(call, 0, cube, weir_get(call, 1));
}

static int cancel(weir_call *call)
{
    scratch *self = weir_state(call);
    const mti_radar *radar = weir_data(weir_get(call, 1));
    if (!self->canceller)
        self->canceller = mti_canceller_new(radar);
    weir_field *map = self->canceller ? weir_field_new(NULL, mti_map_bytes(radar)) : NULL;
    if (!map)
        return weir_fail(call, "out of memory");
    mti_cancel(self->canceller, weir_data(weir_get(call, 0)), weir_data(map));
    return weir_emit(call, 0, map, weir_get(call, 1));
}

static size_t drop_blind(mti_target *targets, size_t count, const bool *blind)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!blind[(size_t)targets[i].range])
            targets[kept++] = targets[i];
    return kept;
}

static int detect(weir_call *call)
{
    const mti_job *job = weir_context(call);
    scratch *self = weir_state(call);
    const float *map = weir_data(weir_get(call, 0));
    const mti_radar *radar = weir_data(weir_get(call, 1));
    if (!self->cfar) {
        self->cfar = mti_cfar_new(radar, job->pfa);
        self->sidelobes = mti_sidelobes_new(radar);
    }
    mti_peak *peaks;
    size_t count;
    weir_field *targets = NULL;
    if (self->cfar && self->sidelobes && mti_cfar_search(self->cfar, map, &peaks, &count))
        targets = weir_field_new(NULL, count * sizeof(mti_target));
    if (!targets)
        return weir_fail(call, "out of memory");
    count = mti_resolve(self->sidelobes, map, peaks, count, weir_data(targets));
    if (weir_size(weir_get(call, 2)))
        count = drop_blind(weir_data(targets), count, weir_data(weir_get(call, 2)));
    weir_field_truncate(targets, count * sizeof(mti_target));
    if (job->picture)
        return weir_emit(call, 0, targets, weir_get(call, 1), weir_get(call, 0));
    return weir_emit(call, 0, targets, weir_get(call, 1));
}

static weir_net *stage(mti_job *job, const char *name, weir_function *call, const char *signature)
{
    return weir_box_with(.name = name, .signature = signature, .call = call, .context = job,
                         .state_size = sizeof(scratch), .destroy = free_scratch,
                         .flags = WEIR_SCRATCH);
}

weir_net *mti_net(mti_job *job)
{
    weir_net *lane =
        weir_serial(stage(job, "compress", compress,
                          "(samples,radar,file,<interval>) -> (pulses,radar,<interval>)"),
                    stage(job, "doppler", doppler, "(pulses,radar) -> (spectra,radar)"),
                    stage(job, "cancel", cancel, "(spectra,radar) -> (map,radar)"),
                    stage(job, "detect", detect,
                          job->picture ? "(map,radar,blind) -> (targets,radar,map)"
                                       : "(map,radar,blind) -> (targets,radar)"));
    weir_net *net = weir_serial(mti_read_box(job), weir_name(weir_replicate(lane), "lane"));
    if (job->picture)
        net = weir_serial(net, mti_draw_box(job));
    return weir_serial(net, mti_write_box());
}
