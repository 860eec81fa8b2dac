// Loaded into an interpreter, it halts it where it would open the program. There it makes a copy for each test, which
// joins that test's namespaces, is confined like any program, and goes on. The server sees no program and no input.
#include "supervisor.h"
#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

__attribute__((constructor)) static void leave_no_trace(void) { unsetenv("LD_PRELOAD"); }

static void receive_request(struct limits *limits, struct fork_files *files) {
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof *files)];
  struct iovec body = {limits, sizeof *limits};
  struct msghdr message = {.msg_iov = &body, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  if (recvmsg(SERVER_SOCKET, &message, 0) != sizeof *limits || message.msg_flags & MSG_CTRUNC) _exit(1);
  memcpy(files, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof *files);
}

static void close_all(const struct fork_files *files) {
  int numbers[sizeof *files / sizeof(int)];
  memcpy(numbers, files, sizeof numbers);
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) close(numbers[i]);
}

static void become_program(struct limits *limits, const struct fork_files *files, const int gate[2]) {
  char nothing;
  pid_t pid = getpid();
  // The server counts as one.
  limits->tasks++;
  close(SERVER_SOCKET);
  close(gate[1]);
  // The gate opens once our parent, which is not confined, has left the test's namespace.
  if (setns(files->mounts, CLONE_NEWNS) || setns(files->ipc, CLONE_NEWIPC) || chdir(WORK) || !confine(limits, &files->streams) ||
      read(gate[0], &nothing, 1) != 0 || write(files->answer, &pid, sizeof pid) != sizeof pid)
    _exit(127);
  close(gate[0]);
  close_all(files);
}

// Returns only in a copy.
static void serve(void) {
  for (;;) {
    struct limits limits;
    struct fork_files files;
    int gate[2];
    receive_request(&limits, &files);
    if (pipe(gate) || setns(files.pids, CLONE_NEWPID)) _exit(1);
    // Through a parent that ends at once, so that the test's init adopts the copy and can measure it.
    pid_t parent = vfork();
    if (parent == 0) {
      if (fork() != 0) _exit(0);
      return become_program(&limits, &files, gate);
    }
    if (parent > 0) waitpid(parent, NULL, 0);
    close(gate[0]);
    close(gate[1]);
    close_all(&files);
  }
}

__attribute__((visibility("default"))) FILE *fopen64(const char *path, const char *mode) {
  static bool is_copy;
  FILE *(*open_file)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen64");
  if (!is_copy && !strncmp(path, PROGRAM "/", sizeof PROGRAM)) {
    serve();
    is_copy = true;
  }
  return open_file(path, mode);
}
