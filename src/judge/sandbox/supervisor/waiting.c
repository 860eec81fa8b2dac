// Tells a program that waits of its own accord, as in sleep(), from one that waits for the host's cores or disks.
#include "supervisor.h"
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

// The parent of a vfork has the state of a wait for the disk, though it waits for its own child.
static bool waits_for_disk(int pid, int thread) {
  char path[64], text[256];
  snprintf(path, sizeof path, "/proc/%d/task/%d/syscall", pid, thread);
  // Only a program that has hidden itself from us cannot be read.
  if (!read_proc(path, text, sizeof text)) return false;
  int call = atoi(text);
#ifdef SYS_vfork
  if (call == SYS_vfork) return false;
#endif
  return call != SYS_clone;
}

static bool is_thread_busy(int pid, int thread) {
  char path[64], text[128];
  snprintf(path, sizeof path, "/proc/%d/task/%d/stat", pid, thread);
  const char *name_end = read_proc(path, text, sizeof text) ? strrchr(text, ')') : NULL;
  return name_end && (name_end[2] == 'R' || (name_end[2] == 'D' && waits_for_disk(pid, thread)));
}

static bool is_process_busy(int pid) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/task", pid);
  DIR *threads = opendir(path);
  if (!threads) return false;
  bool is_busy = false;
  for (struct dirent *entry; !is_busy && (entry = readdir(threads));)
    is_busy = entry->d_name[0] != '.' && is_thread_busy(pid, atoi(entry->d_name));
  closedir(threads);
  return is_busy;
}

static bool is_any_busy(void) {
  DIR *processes = opendir("/proc");
  if (!processes) die("listing /proc");
  bool is_busy = false;
  for (struct dirent *entry; !is_busy && (entry = readdir(processes));) {
    int pid = atoi(entry->d_name);
    is_busy = pid > 1 && is_process_busy(pid);
  }
  closedir(processes);
  return is_busy;
}

// We look twice, since the work can pass from a thread that we have not looked at yet to one that we have.
bool is_idle(void) { return !is_any_busy() && !is_any_busy(); }
