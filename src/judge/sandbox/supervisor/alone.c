// Lets one run have the cores to itself. All sandboxes that share a toolbox lock two bytes of one file there: a run
// holds CORES, shared or not, and one that wants to be alone first closes GATE, so that no new run overtakes it.
#include "supervisor.h"
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { GATE, CORES };
enum { LONGEST_WAIT_MS = 10000, RETRY_MS = 2 };

static bool set_lock(short type, off_t first, off_t count) {
  return !fcntl(RUN_LOCK, F_OFD_SETLK, &(struct flock){.l_type = type, .l_start = first, .l_len = count});
}

// Goes on without the lock in the end. Company only makes a run slower, but a stuck holder would stop all judging.
static void await_lock(short type, off_t first, off_t count, uint64_t most_ms) {
  for (uint64_t ms = 0; !set_lock(type, first, count) && errno == EAGAIN && ms < most_ms; ms += RETRY_MS)
    usleep(RETRY_MS * 1000);
}

void take_cores(bool is_alone, const struct limits *limits) {
  if (is_alone) {
    await_lock(F_WRLCK, GATE, 1, LONGEST_WAIT_MS);
    await_lock(F_WRLCK, CORES, 1, limits->wall_ms);
  } else {
    await_lock(F_RDLCK, GATE, 2, LONGEST_WAIT_MS);
    set_lock(F_UNLCK, GATE, 1);
  }
}

void release_cores(void) { set_lock(F_UNLCK, GATE, 2); }
