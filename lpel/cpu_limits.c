/* Reading the affinity mask and the cgroup quota of this process. */
#include "base/random.h"
#include "lpel/topology.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Gives an empty string if the file cannot be read. */
static char *read_small_file(const char *folder, const char *name, char *text, size_t size)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s%s", folder, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = fd < 0 ? 0 : read(fd, text, size - 1);
    text[got > 0 ? got : 0] = '\0';
    if (fd >= 0)
        close(fd);
    return text;
}

/* Version 2 has "QUOTA PERIOD" or "max PERIOD" in one file; version 1 has two, and -1 for none. */
static double quota_of(const char *folder)
{
    char text[64], *rest;
    long quota = strtol(read_small_file(folder, "/cpu.max", text, sizeof text), &rest, 10);
    if (!text[0]) {
        quota = strtol(read_small_file(folder, "/cpu.cfs_quota_us", text, sizeof text), NULL, 10);
        rest = read_small_file(folder, "/cpu.cfs_period_us", text, sizeof text);
    }
    long period = strtol(rest, NULL, 10);
    return quota > 0 && period > 0 ? (double)quota / (double)period : 0;
}

static bool controls_cpu(const char *controllers)
{
    char padded[256];
    snprintf(padded, sizeof padded, ",%s,", controllers);
    return !controllers[0] || strstr(padded, ",cpu,");
}

double lpel_read_quota(const char *membership, const char *mount, uint64_t *group)
{
    char text[4096], folder[PATH_MAX], *lines = read_small_file(membership, "", text, sizeof text);
    double tightest = 0;
    *group = 0;
    for (char *line; (line = strsep(&lines, "\n"));) {
        strsep(&line, ":");
        const char *controllers = strsep(&line, ":");
        if (!line || !controls_cpu(controllers))
            continue;
        snprintf(folder, sizeof folder, "%s/%s%s", mount, controllers, line);
        for (char *end = strchr(folder, '\0'); end && end > folder + strlen(mount);
             end = strrchr(folder, '/')) {
            *end = '\0';
            double quota = quota_of(folder);
            struct stat status;
            if (quota > 0 && (tightest == 0 || quota < tightest) && stat(folder, &status) == 0) {
                tightest = quota;
                *group = status.st_ino;
            }
        }
    }
    return tightest;
}

void lpel_cpu_limits_read(struct lpel_cpu_limits *limits)
{
    memset(limits, 0, sizeof *limits);
    /* Containers on one host have different names but share its cores, and its boot id. */
    char id[256] = "";
    if (!read_small_file("/proc/sys/kernel/random/boot_id", "", id, sizeof id)[0])
        gethostname(id, sizeof id - 1);
    limits->host = base_hash_text(0, id);

    limits->quota = lpel_read_quota("/proc/self/cgroup", "/sys/fs/cgroup", &limits->group);
    /* OpenMP has bound the first thread to its first place before main, which hides the mask. */
    if (!lpel_read_openmp_places(&limits->cpus) &&
        sched_getaffinity(0, sizeof limits->cpus, &limits->cpus) != 0)
        for (long cpu = sysconf(_SC_NPROCESSORS_ONLN) - 1; cpu >= 0; cpu--)
            CPU_SET(cpu, &limits->cpus);
}
