#include "supervisor.h"
#include <errno.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#if defined(__x86_64__)
#define THIS_ARCH AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define THIS_ARCH AUDIT_ARCH_AARCH64
#else
#error "The sandbox supports x86-64 and arm64"
#endif

// Newer than some systems' headers, and the same on both architectures.
enum { CALL_IO_URING_SETUP = 425, CALL_CLONE3 = 435, CALL_MEMFD_SECRET = 447, FIRST_X32_CALL = 0x40000000 };
enum { MOST_OPEN_FILES = 256 };

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define IF(test, value, skip_if_so, skip_if_not) BPF_JUMP(BPF_JMP | test | BPF_K, value, skip_if_so, skip_if_not)
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define FAIL(error) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error)
#define DENY(call) IF(BPF_JEQ, call, 0, 1), FAIL(EPERM)
#define IGNORE(call) IF(BPF_JEQ, call, 0, 1), FAIL(0)

static struct sock_filter rules[] = {
    LOAD(arch), IF(BPF_JEQ, THIS_ARCH, 1, 0), FAIL(ENOSYS),
    LOAD(nr), IF(BPF_JGE, FIRST_X32_CALL, 0, 1), FAIL(ENOSYS),

    // A new user namespace would bring capabilities back. clone3 hides its flags; libc then falls back to clone.
    DENY(SYS_unshare), DENY(SYS_setns),
    IF(BPF_JEQ, CALL_CLONE3, 0, 1), FAIL(ENOSYS),
    IF(BPF_JEQ, SYS_clone, 0, 4), LOAD(args[0]), IF(BPF_JSET, CLONE_NEWUSER, 0, 1), FAIL(EPERM), ALLOW,

    // Memory that no process's resident size would show.
    DENY(SYS_memfd_create), DENY(CALL_MEMFD_SECRET), DENY(SYS_shmget), DENY(SYS_msgget), DENY(SYS_semget),

    // Keys would outlive the run.
    DENY(SYS_add_key), DENY(SYS_request_key), DENY(SYS_keyctl),

    // Large parts of the kernel that no exercise needs.
    DENY(SYS_ptrace), DENY(SYS_bpf), DENY(SYS_perf_event_open), DENY(SYS_userfaultfd), DENY(CALL_IO_URING_SETUP),

    // A program at low priority would seem starved. These calls succeed, and do nothing.
    IGNORE(SYS_setpriority), IGNORE(SYS_sched_setscheduler), IGNORE(SYS_sched_setattr),

    // Lowering init's limits would blind it.
    IF(BPF_JEQ, SYS_prlimit64, 0, 4), LOAD(args[0]), IF(BPF_JEQ, 0, 1, 0), FAIL(EPERM), ALLOW,

    // Some socket families, such as vsock, reach past a network namespace.
    IF(BPF_JEQ, SYS_socket, 0, 5), LOAD(args[0]),
    IF(BPF_JEQ, AF_UNIX, 3, 0), IF(BPF_JEQ, AF_INET, 2, 0), IF(BPF_JEQ, AF_INET6, 1, 0), FAIL(EAFNOSUPPORT),
    ALLOW,
};

// Takes the nearest allowed value where the host's own hard limit is lower.
int set_limit(int resource, uint64_t value) {
  struct rlimit now;
  if (getrlimit(resource, &now)) return -1;
  now.rlim_cur = now.rlim_max = value < now.rlim_max ? value : now.rlim_max;
  return setrlimit(resource, &now);
}

static uint64_t larger(uint64_t a, uint64_t b) { return a > b ? a : b; }

// In the order of HOST_LIMITS in protocol.ts.
static const int RESOURCES[] = {RLIMIT_STACK, RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE, RLIMIT_CPU, RLIMIT_NPROC, RLIMIT_NOFILE};
enum { RESOURCE_COUNT = sizeof RESOURCES / sizeof *RESOURCES };

// Memory has no rlimit: RLIMIT_AS breaks the JVM and node. CPU has one only as a backstop. watch.c enforces both.
// The kernel counts that one in timer ticks, which on a busy host run ahead of the time really used, so it is generous.
static uint64_t wanted(int resource, const struct limits *limits) {
  switch (resource) {
  case RLIMIT_STACK: return limits->stack_kb * 1024;
  case RLIMIT_FSIZE: return larger(limits->disk_bytes, larger(limits->stdout_bytes, limits->stderr_bytes) + 1);
  case RLIMIT_CPU: return 2 * limits->cpu_ms / 1000 + 2;
  case RLIMIT_NPROC: return limits->tasks;
  case RLIMIT_NOFILE: return MOST_OPEN_FILES;
  default: return RLIM_INFINITY;
  }
}

static bool set_limits(const struct limits *limits) {
  for (int at = 0; at < RESOURCE_COUNT; at++)
    if (set_limit(RESOURCES[at], wanted(RESOURCES[at], limits))) return false;
  return !set_limit(RLIMIT_CORE, 0);
}

uint64_t host_limits_below(const struct limits *limits) {
  uint64_t bits = 0;
  struct rlimit host;
  for (int at = 0; at < RESOURCE_COUNT; at++)
    if (!getrlimit(RESOURCES[at], &host) && host.rlim_max < wanted(RESOURCES[at], limits)) bits |= 1 << at;
  return bits;
}

static bool drop_privileges(void) {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  struct __user_cap_data_struct none[2] = {{0}};
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  return !syscall(SYS_capset, &header, none) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
         !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
}

static bool connect_streams(const struct streams *streams) {
  return dup2(streams->input, STDIN_FILENO) >= 0 && dup2(streams->output, STDOUT_FILENO) >= 0 &&
         dup2(streams->errors, STDERR_FILENO) >= 0;
}

bool confine(const struct limits *limits, const struct streams *streams) {
  // A session of its own, or kill(0, …) would reach the supervisor's process group.
  return setsid() >= 0 && connect_streams(streams) && set_limits(limits) && drop_privileges();
}

pid_t start_confined(char **argv, const struct limits *limits, const struct streams *streams) {
  // A vfork child shares our memory until it execs, so it can report a failure that no program could forge.
  static volatile int failure;
  failure = 0;
  sigset_t no_signals;
  sigemptyset(&no_signals);
  pid_t program = vfork();
  if (program == 0) {
    if (!sigprocmask(SIG_SETMASK, &no_signals, NULL) && confine(limits, streams)) execvp(argv[0], argv);
    failure = errno;
    _exit(127);
  }
  if (!failure) return program;
  errno = failure;
  return -1;
}
