#include "monitor/idle.h"

#include "base/clock.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

uint64_t monitor_idle_time(const char *path, const cpu_set_t *cores)
{
    enum { IDLE_COLUMN = 4, WAITING_COLUMN };
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    uint64_t ticks = 0;
    char line[512];
    while (fgets(line, sizeof line, file) && strncmp(line, "cpu", 3) == 0) {
        char *at = line + 3;
        if (!isdigit((unsigned char)*at))
            continue;
        unsigned long core = strtoul(at, &at, 10);
        for (int column = 1; column <= WAITING_COLUMN && CPU_ISSET(core, cores); column++) {
            uint64_t value = strtoull(at, &at, 10);
            ticks += column >= IDLE_COLUMN ? value : 0;
        }
    }
    fclose(file);
    return ticks * (BASE_SECOND / sysconf(_SC_CLK_TCK));
}
