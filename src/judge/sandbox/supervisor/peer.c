// Joins two sandboxes for an interactive problem. Each side makes the pipe that it writes to, and a page on which it
// tells how its program is doing, and hands both to the other side.
//
// Each init keeps its ends of the pipes open, whatever its program does. So no write ever meets a closed pipe, and a
// program meets the end of its input only after the other side's end has been noted.
#include "supervisor.h"
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PIPE_BYTES = 1 << 20 };

struct handed_over {
  int pipe, page;
};

static struct handed_over exchange(struct handed_over own) {
  _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof own)] = {0};
  char byte = 0;
  struct iovec body = {&byte, 1};
  struct msghdr message = {.msg_iov = &body, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof own), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &own, sizeof own);
  if (sendmsg(PEER_SOCKET, &message, MSG_NOSIGNAL) != 1 || recvmsg(PEER_SOCKET, &message, MSG_CMSG_CLOEXEC) != 1 ||
      message.msg_flags & MSG_CTRUNC)
    die("meeting the other sandbox");
  struct handed_over theirs;
  memcpy(&theirs, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof theirs);
  return theirs;
}

static struct progress *map_progress(int page) {
  struct progress *progress = mmap(NULL, sizeof *progress, PROT_READ | PROT_WRITE, MAP_SHARED, page, 0);
  if (progress == MAP_FAILED) die("sharing a page");
  close(page);
  return progress;
}

// Returns once the other side is ready too, so that neither is timed while the other starts.
struct sides join_peer(struct streams *streams) {
  int ends[2], page = memfd_create("progress", MFD_CLOEXEC);
  if (page < 0 || ftruncate(page, sizeof(struct progress)) || pipe2(ends, O_CLOEXEC)) die("making a pipe");
  // The size that problemtools gives its pipes. Where the host refuses it, the usual size serves.
  fcntl(ends[1], F_SETPIPE_SZ, PIPE_BYTES);
  struct handed_over theirs = exchange((struct handed_over){ends[0], page});
  close(ends[0]);
  streams->input = theirs.pipe;
  streams->output = ends[1];
  return (struct sides){map_progress(page), map_progress(theirs.page)};
}

// Ends the other side's input, and discards what it still prints, so that it never blocks on a full pipe.
void leave_peer(const struct streams *streams) {
  char unread[1 << 16];
  close(streams->output);
  while (read(streams->input, unread, sizeof unread) > 0) continue;
}
