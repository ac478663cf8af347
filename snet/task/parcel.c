#include "snet/task/parcel.h"

#include "base/random.h"
#include "snet/task/pieces.h"

#include <assert.h>

/* With a check word, because loading a damaged mode would fault. */
union float_mode {
    uint64_t word;
    femode_t mode;
};
_Static_assert(sizeof(union float_mode) == sizeof(uint64_t), "a mode is a word");

static void put_float_mode(struct base_words *bytes)
{
    union float_mode current = {0};
    fegetmode(&current.mode);
    base_put(bytes, current.word);
    base_put(bytes, ~base_mix(current.word));
}

static void take_float_mode(struct base_reader *bytes)
{
    union float_mode saved = {base_get(bytes)};
    bytes->failed |= base_get(bytes) != ~base_mix(saved.word);
    if (!bytes->failed)
        fesetmode(&saved.mode);
}

void snet_task_summon(struct snet_task *task, enum snet_residence residence)
{
    enum snet_residence before = atomic_exchange(&task->residence, residence);
    assert(before == (residence == SNET_LEAVING ? SNET_HERE : SNET_AWAY));
    (void)before;
    lpel_wake(&task->lpel, NULL);
}

bool snet_task_pack(struct snet_task *task, struct snet_parcel *parcel)
{
    assert(!task->pending.end); /* it is between two records */
    lpel_flush(&task->lpel);
    base_put(&parcel->bytes, task->begun);
    put_float_mode(&parcel->bytes);
    if (!task->behaviour->pack(task, parcel))
        return false;
    if (parcel->bytes.failed || parcel->records.failed)
        return snet_task_no_memory(task);
    task->behaviour->discard(task);
    assert(!task->lpel.open); /* so the fences follow all of its output */
    lpel_poke(&task->state_bytes, 0);
    atomic_store(&task->finishing, false);
    atomic_store(&task->residence, SNET_AWAY);
    return true;
}

bool snet_task_unpack(struct snet_task *task, struct base_words *records)
{
    assert(!task->batch && !task->instances.count); /* nothing is left of an earlier stay */
    lpel_poke(&task->lpel.urgent, false);
    struct base_reader bytes = {0};
    snet_next_piece(task, &bytes);
    if (!snet_has_last_piece(task))
        lpel_step_aside(&task->lpel);
    task->begun = base_get(&bytes);
    take_float_mode(&bytes);
    if (!task->behaviour->unpack(task, &bytes, records) || lpel_cancelled(&task->lpel))
        return false;
    if (bytes.failed || bytes.left || !snet_has_last_piece(task) || base_words_count(records))
        return snet_task_fail(task, "its state came malformed from rank %d", task->pieces->from);
    lpel_poke(&task->state_bytes, task->pieces->bytes + task->held_bytes);
    atomic_store(&task->residence, SNET_HERE);
    return true;
}
