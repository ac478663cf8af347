#include "tools/simulation/node.h"

#include <math.h>

static double share_among(const struct sim_node *node, int threads)
{
    return threads > node->cores ? node->cores / threads : 1;
}

static void catch_up(struct sim_node *node)
{
    int threads = node->job_count + node->rivals;
    double passed = (double)(sim_now() - node->updated);
    double given = passed * share_among(node, threads);
    for (struct sim_job *job = node->jobs; job; job = job->next)
        job->left -= given;
    node->idle += passed * node->cores - given * threads;
    node->updated = sim_now();
}

static struct sim_job **shortest_job(struct sim_node *node)
{
    struct sim_job **shortest = &node->jobs;
    for (struct sim_job **link = shortest; *link; link = &(*link)->next)
        shortest = (*link)->left < (*shortest)->left ? link : shortest;
    return shortest;
}

static void complete_job(struct sim_event *event);

static void plan(struct sim_node *node)
{
    const struct sim_job *job = *shortest_job(node);
    if (!job || node->dead) {
        sim_cancel(&node->next_done);
        return;
    }
    double time = job->left / share_among(node, node->job_count + node->rivals);
    node->next_done.happen = complete_job;
    sim_schedule(&node->next_done, sim_now() + (int64_t)ceil(time));
}

static void complete_job(struct sim_event *event)
{
    struct sim_node *node = SIM_OWNER(struct sim_node, next_done, event);
    catch_up(node);
    struct sim_job **link = shortest_job(node), *job = *link;
    if (!job)
        return;
    *link = job->next;
    node->job_count--;
    plan(node);
    job->done(job);
}

void sim_node_add_job(struct sim_node *node, struct sim_job *job)
{
    catch_up(node);
    job->next = node->jobs;
    node->jobs = job;
    node->job_count++;
    plan(node);
}

void sim_node_kill(struct sim_node *node)
{
    node->dead = true;
    plan(node);
}

void sim_node_set_rivals(struct sim_node *node, int rivals)
{
    catch_up(node);
    node->rivals = rivals;
    plan(node);
}

double sim_node_share(const struct sim_node *node)
{
    return share_among(node, node->job_count + node->rivals + 1);
}

int64_t sim_node_idle_time(struct sim_node *node)
{
    catch_up(node);
    return (int64_t)node->idle;
}
