// Starting Python takes longer than most tests. So the supervisor starts it once for a program, with fork-server.c
// loaded into it, and each test's init asks that server for a copy.
#include "supervisor.h"
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
  pid_t pid;
  int socket;
  uint64_t stack_kb;
} server;

void stop_fork_server(void) {
  if (!server.pid) return;
  kill(server.pid, SIGKILL);
  waitpid(server.pid, NULL, 0);
  close(server.socket);
  server.pid = 0;
}

// The server is not confined, so it must never meet the program's files: Python would run one that is a zip archive.
static _Noreturn void become_server(char **argv, const char *library, uint64_t stack_kb, int socket) {
  // Of the same kind as a test's streams, since the interpreter looks at them as it starts.
  for (int stream = 0; stream < 3; stream++)
    if (dup2(memfd_create("unused", MFD_CLOEXEC), stream) < 0) _exit(1);
  if (!unshare(CLONE_NEWNS) && !umount2(PROGRAM, MNT_DETACH) && !set_limit(RLIMIT_STACK, stack_kb * 1024) &&
      dup2(socket, SERVER_SOCKET) >= 0 && !setenv("LD_PRELOAD", library, 1))
    execvp(argv[0], argv);
  _exit(1);
}

void ensure_fork_server(char **argv, const char *library, const struct limits *limits) {
  // A process lays out its memory by the stack limit that it starts with.
  if (server.pid && server.stack_kb == limits->stack_kb) return;
  stop_fork_server();
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)) die("making a socket");
  pid_t pid = fork();
  if (pid < 0) die("starting the fork server");
  if (pid == 0) become_server(argv, library, limits->stack_kb, ends[1]);
  close(ends[1]);
  server.pid = pid, server.socket = ends[0], server.stack_kb = limits->stack_kb;
}

pid_t start_forked(const struct limits *limits, const struct streams *streams) {
  int answers[2];
  if (pipe2(answers, O_CLOEXEC)) return -1;
  struct fork_files files = {*streams, open("/proc/self/ns/pid", O_RDONLY | O_CLOEXEC), open("/proc/self/ns/mnt", O_RDONLY | O_CLOEXEC),
                             open("/proc/self/ns/ipc", O_RDONLY | O_CLOEXEC), answers[1]};
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof files)] = {0};
  struct iovec body = {(void *)limits, sizeof *limits};
  struct msghdr message = {.msg_iov = &body, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof files), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &files, sizeof files);
  bool is_sent = sendmsg(server.socket, &message, MSG_NOSIGNAL) > 0;
  close(answers[1]);
  pid_t program;
  return is_sent && read(answers[0], &program, sizeof program) == sizeof program ? program : -1;
}
