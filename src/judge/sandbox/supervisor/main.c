#include "supervisor.h"
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define SAFE (MS_NOSUID | MS_NODEV)

// In an interactive problem the sandbox serves one request, as one of the two sides.
static bool is_interactive, is_validator;

// The files of /program stay for the next request, so that a program crosses the pipe once and not once a test.
// Replacing them needs the supervisor's own mount namespace, which is why it reads this part of a request itself.
static void replace_program(void) {
  static bool mounted;
  stop_fork_server();
  if (mounted && umount2(PROGRAM, MNT_DETACH)) die("unmounting " PROGRAM);
  if (mount("tmpfs", PROGRAM, "tmpfs", SAFE, "mode=0755") || chdir(PROGRAM)) die("mounting " PROGRAM);
  mounted = true;
  receive_files();
  if (chdir("/") || mount(NULL, PROGRAM, NULL, MS_REMOUNT | MS_RDONLY | SAFE, NULL)) die("sealing " PROGRAM);
}

static void mount_work_folder(uint64_t bytes) {
  char options[96];
  snprintf(options, sizeof options, "mode=0755,nr_inodes=16384,size=%llu", (unsigned long long)bytes);
  if (mount("tmpfs", WORK, "tmpfs", SAFE, options) || chdir(WORK)) die("mounting " WORK);
}

static char **receive_command(void) {
  uint64_t count = receive_number();
  char **argv = calloc(count + 1, sizeof *argv);
  if (!argv) die("reading the command");
  for (uint64_t i = 0; i < count; i++) argv[i] = receive_text();
  return argv;
}

// Files rather than pipes: programs may seek or map their input, and never block on output.
static int new_stream(const char *name) {
  int file = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (file < 0) die("making a stream");
  return file;
}

// What the supervisor reads of a request itself, since a fork server must start outside the test's namespaces.
struct command {
  struct limits limits;
  bool is_alone;
  char **argv;
  // The library that makes a fork server of the command, or empty.
  char *library;
};

static int serve_request(void *given) {
  const struct command *command = given;
  const struct limits limits = command->limits;
  if (mount("proc", "/proc", "proc", SAFE | MS_NOEXEC, NULL)) die("mounting /proc");
  char *wanted = receive_text();
  uint64_t given_bytes = receive_number();
  mount_work_folder(limits.disk_bytes + given_bytes);
  receive_files();

  struct streams streams = {new_stream("stdin"), new_stream("stdout"), new_stream("stderr")};
  receive_into(streams.input);
  if (lseek(streams.input, 0, SEEK_SET) || fcntl(streams.input, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_GROW))
    die("sealing the input");

  // A validator runs on its program's lock.
  if (!is_validator) take_cores(command->is_alone, &limits);
  struct progress own = {0}, nobody = {0};
  struct sides sides = is_interactive ? join_peer(&streams) : (struct sides){&own, &nobody};
  struct report report = run_and_watch(command->argv, *command->library, &limits, &streams, sides);
  release_cores();
  send_bytes(&report, sizeof report);
  send_content(streams.output, limits.stdout_bytes);
  send_content(streams.errors, limits.stderr_bytes);
  send_files(wanted, limits.disk_bytes);
  flush_reply();
  if (is_interactive) leave_peer(&streams);

  free(wanted);
  return 0;
}

// When the host runs out of memory, the kernel should end a student's program and not the database.
static void volunteer_for_oom_kill(void) {
  FILE *score = fopen("/proc/self/oom_score_adj", "w");
  if (!score || fputs("500", score) < 0 || fclose(score)) die("raising the OOM score");
}

// The daemon's own soft limits must not hold us, or the fork server, to less than the host allows.
static void lift_soft_limits(void) {
  struct rlimit limit;
  for (int resource = 0; resource < RLIM_NLIMITS; resource++)
    if (resource != RLIMIT_STACK && !getrlimit(resource, &limit)) set_limit(resource, limit.rlim_max);
}

int main(int count, char **words) {
  is_interactive = count > 1;
  is_validator = is_interactive && !strcmp(words[1], "--validator");
  if (fcntl(RUN_LOCK, F_SETFD, FD_CLOEXEC)) die("taking the lock file");
  if (is_interactive && (fcntl(PEER_SOCKET, F_SETFL, 0) || fcntl(PEER_SOCKET, F_SETFD, FD_CLOEXEC))) die("taking the socket");
  // A file that the daemon inherited from its shell would otherwise be open in every program.
  if (syscall(SYS_close_range, PEER_SOCKET + is_interactive, ~0U, 0)) die("closing inherited files");
  volunteer_for_oom_kill();
  lift_soft_limits();
  // Programs share our uid. This keeps them from our memory and from the pipes that carry verdicts.
  if (prctl(PR_SET_DUMPABLE, 0)) die("hiding from programs");
  if (unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL)) die("making a mount namespace");
  for (;;) {
    if (receive_number()) replace_program();
    struct command command;
    receive(&command.limits, sizeof command.limits);
    command.is_alone = receive_number();
    command.argv = receive_command();
    command.library = receive_text();
    if (*command.library) ensure_fork_server(command.argv, command.library, &command.limits);
    // Init borrows our memory while we wait: copying it would cost a fifth of a small program's run.
    static _Alignas(16) char stack[1 << 20];
    int flags = CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWIPC | CLONE_VM | CLONE_VFORK | SIGCHLD;
    pid_t init = clone(serve_request, stack + sizeof stack, flags, &command);
    if (init < 0) die("making namespaces");
    int status;
    if (waitpid(init, &status, 0) < 0 || status != 0) return 1;
    for (char **word = command.argv; *word; word++) free(*word);
    free(command.argv);
    free(command.library);
  }
}
