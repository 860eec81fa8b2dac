// The supervisor is pid 1 of a worker's sandbox. It reads requests on stdin and answers on stdout; protocol.ts is
// the other end. Each request runs under an init process of its own, in fresh pid, mount and IPC namespaces.
#pragma once
#define _GNU_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define PROGRAM "/program"
#define WORK "/tmp"

// Files that the worker hands over. The socket leads to the other sandbox of an interactive problem.
enum { RUN_LOCK = 3, PEER_SOCKET = 4 };

struct limits {
  uint64_t cpu_ms, wall_ms, memory_kb, stack_kb, stdout_bytes, stderr_bytes, disk_bytes, tasks;
};

// In the order of ENDINGS in protocol.ts.
enum ending { EXITED, SIGNALLED, OVER_CPU, OVER_MEMORY, OVER_OUTPUT, OVER_WALL, STARVED, UNSTARTABLE };

struct report {
  uint64_t ending, code, cpu_us, wall_us, memory_kb, host_limits, has_outlived_peer;
};

struct streams {
  int input, output, errors;
};

// wire.c
_Noreturn void die(const char *doing);
void receive(void *into, size_t size);
uint64_t receive_number(void);
char *receive_text(void);
void receive_into(int file);
void receive_files(void);
void flush_reply(void);
void send_bytes(const void *from, size_t size);
void send_content(int file, uint64_t most);
void send_files(const char *prefix, uint64_t most);
uint64_t size_of(int file);

// confine.c
int set_limit(int resource, uint64_t value);
// A bit for each limit of the host that is below what the run should get, in the order of HOST_LIMITS in protocol.ts.
uint64_t host_limits_below(const struct limits *limits);
bool confine(const struct limits *limits, const struct streams *streams);
// Returns -1, with errno set, if the program could not be started.
pid_t start_confined(char **argv, const struct limits *limits, const struct streams *streams);

// forking.c
enum { SERVER_SOCKET = 100 };
// What the fork server is sent for a test. The copy writes its pid to `answer`.
struct fork_files {
  struct streams streams;
  int pids, mounts, ipc, answer;
};
void ensure_fork_server(char **argv, const char *library, const struct limits *limits);
void stop_fork_server(void);
// Returns -1 if the server cannot make a copy.
pid_t start_forked(const struct limits *limits, const struct streams *streams);

// tally.c
enum { MOST_TALLIED = 1024 };
struct tally {
  struct tallied {
    pid_t pid;
    bool is_seen;
    uint64_t cpu_us;
  } living[MOST_TALLIED];
  size_t count, ever;
  uint64_t ended_us;
  bool may_lose_time;
};
void begin_tally(struct tally *tally);
void tally_process(struct tally *tally, pid_t pid);
uint64_t tally_total_us(struct tally *tally);

// waiting.c
// Whether no thread of the program runs, or would run if the host let it.
bool is_idle(void);

// peer.c
struct progress {
  // Busy is all the time in which the program was not idle.
  _Atomic uint64_t cpu_us, busy_us;
  _Atomic bool has_ended;
};
struct sides {
  struct progress *own, *peer;
};
struct sides join_peer(struct streams *streams);
void leave_peer(const struct streams *streams);

// alone.c
void take_cores(bool is_alone, const struct limits *limits);
void release_cores(void);

// watch.c
// False if the process has just ended.
bool read_proc(const char *path, char *text, size_t size);
struct report run_and_watch(char **argv, bool is_forked, const struct limits *limits, const struct streams *streams, struct sides sides);
