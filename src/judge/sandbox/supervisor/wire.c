// A number is 8 bytes, little-endian. Text and content are a number, then that many bytes.
// A list of files is (name, mode, content)*, ended by an empty name. A name that ends in / is a folder.
// One that begins with / covers a file of the program.
#include "supervisor.h"
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

static char chunk[1 << 16];

_Noreturn void die(const char *doing) {
  fprintf(stderr, "%s: %s\n", doing, strerror(errno));
  _exit(1);
}

// Both directions are buffered: a system call for each number would cost more than a small program's whole run.
static struct {
  char bytes[1 << 14];
  size_t from, to;
} unread, unsent;

static size_t read_some(char *into, size_t most) {
  ssize_t got = read(STDIN_FILENO, into, most);
  if (got == 0) _exit(0); // The worker is gone.
  if (got < 0) die("reading a request");
  return got;
}

void receive(void *into, size_t size) {
  for (char *at = into, *end = at + size; at < end;) {
    size_t wanted = end - at, held = unread.to - unread.from;
    if (held > 0) {
      size_t taken = held < wanted ? held : wanted;
      at = mempcpy(at, unread.bytes + unread.from, taken);
      unread.from += taken;
    } else if (wanted >= sizeof unread.bytes) at += read_some(at, wanted);
    else unread.from = 0, unread.to = read_some(unread.bytes, sizeof unread.bytes);
  }
}

static void write_all(int file, const char *from, size_t size) {
  while (size > 0) {
    ssize_t put = write(file, from, size);
    if (put < 0) die("writing");
    from += put;
    size -= put;
  }
}

uint64_t receive_number(void) {
  uint64_t number;
  receive(&number, sizeof number);
  return number;
}

char *receive_text(void) {
  uint64_t size = receive_number();
  char *text = calloc(size + 1, 1);
  if (!text) die("reading text");
  receive(text, size);
  return text;
}

void receive_into(int file) {
  for (uint64_t left = receive_number(); left > 0;) {
    size_t size = left < sizeof chunk ? left : sizeof chunk;
    receive(chunk, size);
    write_all(file, chunk, size);
    left -= size;
  }
}

static void make_folders(char *path) {
  for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (mkdir(path, 0755) && errno != EEXIST) die(path);
    *slash = '/';
  }
}

static void receive_file(const char *name, mode_t mode) {
  int file = open(name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode);
  if (file < 0) die(name);
  receive_into(file);
  close(file);
}

// The mount is in the run's own namespace, so it ends with the run.
static void cover_file(const char *path, mode_t mode) {
  receive_file(".cover", mode);
  if (mount(".cover", path, NULL, MS_BIND, NULL) || unlink(".cover")) die(path);
}

void receive_files(void) {
  char *name;
  for (; *(name = receive_text()); free(name)) {
    mode_t mode = receive_number();
    if (*name == '/') cover_file(name, mode);
    else {
      make_folders(name);
      receive_file(name[strlen(name) - 1] == '/' ? "/dev/null" : name, mode);
    }
  }
  free(name);
}

void flush_reply(void) {
  write_all(STDOUT_FILENO, unsent.bytes, unsent.to);
  unsent.to = 0;
}

void send_bytes(const void *from, size_t size) {
  if (size > sizeof unsent.bytes - unsent.to) flush_reply();
  if (size > sizeof unsent.bytes) return write_all(STDOUT_FILENO, from, size);
  memcpy(unsent.bytes + unsent.to, from, size);
  unsent.to += size;
}

static void send_number(uint64_t number) { send_bytes(&number, sizeof number); }

uint64_t size_of(int file) {
  struct stat stats;
  if (fstat(file, &stats)) die("measuring a file");
  return stats.st_size;
}

void send_content(int file, uint64_t most) {
  uint64_t size = size_of(file);
  if (size > most) size = most;
  send_number(size);
  for (uint64_t at = 0; at < size;) {
    ssize_t got = pread(file, chunk, size - at < sizeof chunk ? size - at : sizeof chunk, at);
    if (got <= 0) die("reading a file");
    send_bytes(chunk, got);
    at += got;
  }
}

static const char *wanted_prefix;
static uint64_t bytes_left;

// The program made these files: follow no link, open no FIFO, and let no sparse file pass the limit.
static int send_if_wanted(const char *path, const struct stat *stats, int type, struct FTW *place) {
  (void)type;
  if (place->level == 0 || !S_ISREG(stats->st_mode) || (uint64_t)stats->st_size > bytes_left) return 0;
  const char *name = path + strlen("./");
  if (strncmp(path, wanted_prefix, strlen(wanted_prefix))) return 0;
  int file = open(path, O_RDONLY | O_NOFOLLOW);
  if (file < 0) return 0;
  bytes_left -= stats->st_size;
  send_number(strlen(name));
  send_bytes(name, strlen(name));
  send_number(stats->st_mode & 0777);
  send_content(file, stats->st_size);
  close(file);
  return 0;
}

void send_files(const char *prefix, uint64_t most) {
  wanted_prefix = prefix;
  bytes_left = most;
  if (*prefix) nftw(".", send_if_wanted, 16, FTW_PHYS);
  send_number(0);
}
