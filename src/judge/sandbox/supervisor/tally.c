// The kernel forgets the CPU time of a child whose parent ignores SIGCHLD. So each look notes every process's own time,
// and keeps the last figure of one that has gone.
#include "supervisor.h"
#include <signal.h>
#include <stdio.h>
#include <time.h>

// More than a compiler starts.
enum { MANY_PROCESSES = 8 };

void begin_tally(struct tally *tally) {
  tally->count = tally->ever = tally->ended_us = 0;
  tally->may_lose_time = false;
}

static bool ignores_children(pid_t pid) {
  char line[256];
  unsigned long long ignored = 0;
  snprintf(line, sizeof line, "/proc/%d/status", pid);
  FILE *status = fopen(line, "re");
  if (!status) return false;
  while (fgets(line, sizeof line, status) && sscanf(line, "SigIgn: %llx", &ignored) != 1) continue;
  fclose(status);
  return ignored >> (SIGCHLD - 1) & 1;
}

void tally_process(struct tally *tally, pid_t pid) {
  clockid_t clock;
  struct timespec used;
  if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &used)) return;
  size_t at = 0;
  while (at < tally->count && tally->living[at].pid != pid) at++;
  if (at == MOST_TALLIED) return;
  if (at == tally->count) {
    tally->count++;
    // A child inherits that its parent ignores the signal.
    if (++tally->ever > MANY_PROCESSES || (tally->ever > 1 && ignores_children(pid))) tally->may_lose_time = true;
  }
  tally->living[at] = (struct tallied){pid, true, used.tv_sec * 1000000ULL + used.tv_nsec / 1000};
}

// Ends a look: a process that it has not met is gone.
uint64_t tally_total_us(struct tally *tally) {
  uint64_t living_us = 0;
  size_t kept = 0;
  for (size_t at = 0; at < tally->count; at++) {
    struct tallied one = tally->living[at];
    *(one.is_seen ? &living_us : &tally->ended_us) += one.cpu_us;
    if (one.is_seen) tally->living[kept++] = (struct tallied){one.pid, false, one.cpu_us};
  }
  tally->count = kept;
  return tally->ended_us + living_us;
}
