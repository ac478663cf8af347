#include "tools/simulation/program/script.h"

#include "apps/common/quantity.h"
#include "base/random.h"
#include "tools/simulation/cluster.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum kind { SPEED, RIVALS, LINK, LOAD, KILL, KINDS };

static const struct form {
    const char *name, *arguments;
    int subjects;
    double least, most;
} forms[KINDS] = {[SPEED] = {"speed", "NODE FACTOR", 1, 1e-3, 1e3},
                  [RIVALS] = {"rivals", "NODE COUNT", 1, 0, 1e4},
                  [LINK] = {"link", "NODE NODE FACTOR", 2, 0, 1e6},
                  [LOAD] = {"load", "TASK FACTOR", 1, 0, 1e3},
                  [KILL] = {"kill", "NODE", 1, 0, 0}};

struct incident {
    struct sim_event event;
    struct script *script;
    double seconds, value;
    enum kind kind;
    int subjects[2];
};

struct script {
    const mapper_platform *platform;
    struct workload *workload;
    uint64_t random;
    bool quiet;
    size_t count;
    struct incident incidents[];
};

static const char *name_of(const struct script *script, enum kind kind, int subject)
{
    return kind == LOAD ? workload_task_name(script->workload, subject)
                        : script->platform->nodes[subject].name;
}

static bool read_time(struct script *script, char *word, double *seconds)
{
    char *dots = strstr(word, "..");
    double last = 0;
    if (dots)
        *dots = '\0';
    if (!parse_seconds(word, seconds) || !parse_seconds(dots ? dots + 2 : word, &last))
        return false;
    bool sound = *seconds >= 0 && last >= *seconds && last <= 1e6;
    *seconds += (last - *seconds) * base_random_unit(&script->random);
    return sound;
}

/* Returns -1 if there is none. It is never `other`. */
static int find_subject(struct script *script, enum kind kind, const char *word, int other)
{
    int count = kind == LOAD ? (int)script->workload->task_count : script->platform->node_count;
    for (int i = 0; i < count; i++)
        if (strcmp(word, name_of(script, kind, i)) == 0)
            return i == other ? -1 : i;
    if (strcmp(word, "any") != 0 || count <= (other >= 0))
        return -1;
    int drawn = (int)base_random_below(&script->random, count - (other >= 0));
    return drawn + (other >= 0 && drawn >= other);
}

static void read_incident(const command *line, struct incident *incident, const char *text)
{
    char copy[1024], *words[6], *rest;
    int count = 0;
    snprintf(copy, sizeof copy, "%s", text);
    while (count < 6 && (words[count] = strtok_r(count ? NULL : copy, " \t", &rest)))
        count++;
    while (count > 1 && incident->kind < KINDS && strcmp(words[1], forms[incident->kind].name) != 0)
        incident->kind++;
    if (count < 2 || incident->kind == KINDS)
        command_misused(
            line, "--event \"%s\": expected a time and then speed, rivals, link, load or kill",
            text);
    const struct form *form = &forms[incident->kind];
    if (!read_time(incident->script, words[0], &incident->seconds))
        command_misused(line, "--event \"%s\": the time is not one like 2s or 1s..3s", text);
    if (count != 2 + form->subjects + (form->most > 0))
        command_misused(line, "--event \"%s\": expected TIME %s %s", text, form->name,
                        form->arguments);
    for (int i = 0; i < form->subjects; i++)
        if ((incident->subjects[i] = find_subject(incident->script, incident->kind, words[2 + i],
                                                  i ? incident->subjects[0] : -1)) < 0)
            command_misused(line, "--event \"%s\": there is no %s \"%s\"", text,
                            incident->kind == LOAD ? "task"
                            : i                    ? "other node"
                                                   : "node",
                            words[2 + i]);
    if (form->most > 0 && (!parse_number(words[count - 1], &incident->value) ||
                           incident->value < form->least || incident->value > form->most))
        command_misused(line, "--event \"%s\": \"%s\" is not a number from %g to %g", text,
                        words[count - 1], form->least, form->most);
}

static void announce(const struct incident *incident)
{
    const struct form *form = &forms[incident->kind];
    fprintf(stderr, "event: %.6gs %s", incident->seconds, form->name);
    for (int i = 0; i < form->subjects; i++)
        fprintf(stderr, " %s", name_of(incident->script, incident->kind, incident->subjects[i]));
    fprintf(stderr, form->most > 0 ? " %g\n" : "\n", incident->value);
}

static void happen(struct sim_event *event)
{
    const struct incident *incident = SIM_OWNER(struct incident, event, event);
    const mapper_platform *platform = incident->script->platform;
    int a = incident->subjects[0], b = incident->subjects[1];
    if (!incident->script->quiet)
        announce(incident);
    switch (incident->kind) {
    case SPEED:
        sim_node_of(a)->speed = platform->nodes[a].speed * incident->value;
        break;
    case RIVALS:
        sim_node_set_rivals(sim_node_of(a), (int)incident->value);
        break;
    case LINK:
        sim_set_bandwidth(a, b, mapper_bandwidth(platform, a, b) * incident->value);
        break;
    case LOAD:
        workload_scale(incident->script->workload, a, incident->value);
        break;
    default:
        sim_kill(a);
    }
}

struct script *script_read(const command *line, const command_list *events,
                           const mapper_platform *platform, struct workload *workload,
                           uint64_t seed)
{
    struct script *script =
        sim_allocate(1, sizeof *script + events->count * sizeof(struct incident));
    *script = (struct script){platform, workload, base_mix(~seed), .count = events->count};
    for (size_t i = 0; i < events->count; i++) {
        script->incidents[i] = (struct incident){.event.happen = happen, .script = script};
        read_incident(line, &script->incidents[i], events->items[i]);
    }
    return script;
}

void script_start(struct script *script, bool quiet)
{
    script->quiet = quiet;
    for (size_t i = 0; i < script->count; i++)
        sim_schedule(&script->incidents[i].event,
                     sim_now() + (int64_t)(script->incidents[i].seconds * 1e9));
}
