// Runs as init of the program's pid namespace, where /proc shows the program's whole tree and nothing else.
#include "supervisor.h"
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <dirent.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { FORKING_SAMPLE_MS = 1, SOONEST_SAMPLE_MS = 5, LATEST_SAMPLE_MS = 25, FASTEST_GROWTH_KB_A_MS = 4096, STARVED_AFTER_WALL_LIMITS = 10 };
// Samples are this far apart only if the host held us up too. The program may have been busy for most of that time.
enum { LONGEST_IDLE_STEP_US = 250000 };

struct usage {
  uint64_t cpu_us, memory_kb;
};

static uint64_t now_us(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000ULL + time.tv_nsec / 1000;
}

bool read_proc(const char *path, char *text, size_t size) {
  int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  ssize_t got = read(file, text, size - 1);
  close(file);
  if (got > 0) text[got] = '\0';
  return got > 0;
}

static struct usage read_stat(const char *path) {
  char text[1024];
  unsigned long long user, system, children_user, children_system, pages;
  // The program chooses its own name, which may hold spaces and brackets.
  const char *fields = read_proc(path, text, sizeof text) ? strrchr(text, ')') : NULL;
  if (!fields || sscanf(fields, ") %*c %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %llu %llu %llu %llu %*s %*s %*s %*s %*s %*s %llu",
                        &user, &system, &children_user, &children_system, &pages) != 5)
    return (struct usage){0, 0};
  uint64_t ticks = user + system + children_user + children_system;
  return (struct usage){ticks * 1000000 / sysconf(_SC_CLK_TCK), pages * sysconf(_SC_PAGESIZE) / 1024};
}

// A process whose first thread has ended shows no memory, though its other threads go on.
static uint64_t memory_of_threads(int pid) {
  char pattern[64];
  glob_t threads;
  uint64_t memory_kb = 0;
  snprintf(pattern, sizeof pattern, "/proc/%d/task/*/stat", pid);
  if (glob(pattern, GLOB_NOSORT, NULL, &threads)) return 0;
  for (size_t i = 0; i < threads.gl_pathc && !memory_kb; i++) memory_kb = read_stat(threads.gl_pathv[i]).memory_kb;
  globfree(&threads);
  return memory_kb;
}

static struct usage usage_of_reaped(void) {
  struct rusage used;
  getrusage(RUSAGE_CHILDREN, &used);
  uint64_t seconds = used.ru_utime.tv_sec + used.ru_stime.tv_sec;
  return (struct usage){seconds * 1000000 + used.ru_utime.tv_usec + used.ru_stime.tv_usec, used.ru_maxrss};
}

static struct usage usage_of_tree(struct tally *tally) {
  struct usage total = {usage_of_reaped().cpu_us, 0};
  DIR *processes = opendir("/proc");
  if (!processes) die("listing /proc");
  for (struct dirent *entry; (entry = readdir(processes));) {
    int pid = atoi(entry->d_name);
    if (pid <= 1) continue;
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    struct usage one = read_stat(path);
    total.cpu_us += one.cpu_us;
    tally_process(tally, pid);
    total.memory_kb += one.memory_kb ? one.memory_kb : memory_of_threads(pid);
  }
  closedir(processes);
  uint64_t tallied_us = tally_total_us(tally);
  if (tallied_us > total.cpu_us) total.cpu_us = tallied_us;
  return total;
}

static void keep_peaks(struct report *report, struct usage usage) {
  if (usage.cpu_us > report->cpu_us) report->cpu_us = usage.cpu_us;
  if (usage.memory_kb > report->memory_kb) report->memory_kb = usage.memory_kb;
}

// These two return EXITED while all is well.
static enum ending broken_limit(const struct report *report, const struct limits *limits, const struct streams *streams) {
  if (report->cpu_us > limits->cpu_ms * 1000) return OVER_CPU;
  if (report->memory_kb > limits->memory_kb) return OVER_MEMORY;
  if (size_of(streams->output) > limits->stdout_bytes || size_of(streams->errors) > limits->stderr_bytes) return OVER_OUTPUT;
  return EXITED;
}

static uint64_t excess(uint64_t amount, uint64_t allowed) { return amount > allowed ? amount - allowed : 0; }

// A program is charged its CPU time and its idle time, but not the time in which it waited for the host or its peer.
static enum ending broken_wall_limit(const struct report *report, const struct limits *limits, uint64_t idle_us, const struct progress *peer) {
  uint64_t limit_us = limits->wall_ms * 1000;
  if (report->wall_us <= limit_us) return EXITED;
  if (report->cpu_us + excess(idle_us, peer->busy_us) > limit_us) return OVER_WALL;
  return excess(report->wall_us, peer->cpu_us) > limit_us * STARVED_AFTER_WALL_LIMITS ? STARVED : EXITED;
}

// Also reaps orphans, whose CPU time is the program's too.
static bool has_ended(pid_t program, int *status) {
  for (pid_t ended; (ended = waitpid(-1, status, WNOHANG | __WALL)) > 0;)
    if (ended == program) return true;
  return false;
}

// Looking costs CPU time, so look no sooner than the memory limit could be reached.
static struct timespec until_next_sample(const struct report *report, const struct limits *limits, const struct tally *tally) {
  if (tally->may_lose_time) return (struct timespec){0, FORKING_SAMPLE_MS * 1000 * 1000};
  uint64_t ms = (limits->memory_kb - report->memory_kb) / FASTEST_GROWTH_KB_A_MS;
  if (ms < SOONEST_SAMPLE_MS) ms = SOONEST_SAMPLE_MS;
  if (ms > LATEST_SAMPLE_MS) ms = LATEST_SAMPLE_MS;
  return (struct timespec){0, ms * 1000 * 1000};
}

struct report run_and_watch(char **argv, bool is_forked, const struct limits *limits, const struct streams *streams, struct sides sides) {
  sigset_t child_ended;
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  sigprocmask(SIG_BLOCK, &child_ended, NULL);

  pid_t program = is_forked ? start_forked(limits, streams) : -1;
  if (program < 0) program = start_confined(argv, limits, streams);
  if (program < 0) return (struct report){.ending = UNSTARTABLE, .code = errno};

  struct report report = {.ending = EXITED, .host_limits = host_limits_below(limits)};
  uint64_t began_us = now_us(), idle_us = 0;
  struct tally tally;
  begin_tally(&tally);
  int status = 0;
  while (report.ending == EXITED) {
    struct timespec wait = until_next_sample(&report, limits, &tally);
    sigtimedwait(&child_ended, NULL, &wait);
    uint64_t step_us = now_us() - began_us - report.wall_us;
    report.wall_us += step_us;
    if (has_ended(program, &status)) break;
    keep_peaks(&report, usage_of_tree(&tally));
    if (is_idle()) idle_us += step_us < LONGEST_IDLE_STEP_US ? step_us : LONGEST_IDLE_STEP_US;
    sides.own->cpu_us = report.cpu_us;
    sides.own->busy_us = report.wall_us - idle_us;
    report.ending = broken_limit(&report, limits, streams);
    if (report.ending == EXITED) report.ending = broken_wall_limit(&report, limits, idle_us, sides.peer);
  }
  report.has_outlived_peer = sides.peer->has_ended;
  sides.own->has_ended = true;
  kill(-1, SIGKILL);
  while (waitpid(-1, NULL, __WALL) > 0) continue;

  keep_peaks(&report, usage_of_reaped());
  if (report.ending == EXITED) report.ending = broken_limit(&report, limits, streams);
  if (report.ending != EXITED) return report;
  report.ending = WIFSIGNALED(status) ? SIGNALLED : EXITED;
  report.code = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status);
  return report;
}
