/* An archive gives a message, or metadata and a member that can be read. */
// Links: apps/mti/{archives,captures,radar,samples,sigmf,warnings}.c
// Packages: libarchive zlib
#include "target.h"

#include "apps/mti/archives.h"
#include "apps/mti/sigmf.h"

#include <assert.h>
#include <string.h>

void fuzz(const char *data, size_t size)
{
    char problem[MTI_PROBLEM_SIZE] = "", path[PATH_MAX], bytes[4096];
    mti_archive *archive = mti_archive_open(file_of(data, size), size % 3 ? NULL : "a", problem);
    assert(archive || *problem);
    if (!archive)
        return;
    const char *member, *text = mti_archive_metadata(archive, &member);
    assert(strlen(text) <= MTI_LARGEST_METADATA && mti_sigmf_path(path, member, ".sigmf-data"));
    size_t stated;
    if (mti_archive_enter(archive, path, &stated, problem)) {
        ptrdiff_t got = mti_archive_read(archive, bytes, sizeof bytes);
        assert(got <= (ptrdiff_t)sizeof bytes);
        if (got < 0)
            mti_archive_refuse(archive, problem);
    } else {
        assert(*problem);
    }
    mti_archive_close(archive);
}
