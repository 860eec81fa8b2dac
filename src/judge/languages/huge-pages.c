// Loaded into gcc's own processes, never into a student's program. In a virtual machine a third of a compile goes on
// page faults, so this asks for huge pages: for the heap, for gcc's own allocator, and for a precompiled header.
#define _GNU_SOURCE
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20, HEAP_AHEAD = 32 << 20 };

static char *map(void *address, size_t size, int protection, int flags, int file, off_t offset) {
  return (char *)syscall(SYS_mmap, address, size, protection, flags, file, offset);
}

static char *next_boundary(char *address) { return address + -(uintptr_t)address % HUGE_PAGE; }

// glibc's own tunable for this reads /sys, which the sandbox does not have.
__attribute__((constructor)) static void widen_heap(void) {
  mallopt(M_TOP_PAD, HEAP_AHEAD);
  mallopt(M_MMAP_THRESHOLD, HEAP_AHEAD);
  char *start = next_boundary(sbrk(0));
  void *volatile first = malloc(HUGE_PAGE);
  char *end = sbrk(0);
  if (end > start) madvise(start, end - start, MADV_HUGEPAGE);
  free(first);
}

// The advice is taken even where huge pages are turned off or have run out, so touch one byte and see what came.
static bool brings_huge_pages(char *pages) {
  char *first = next_boundary(pages);
  unsigned char is_present = 0;
  *(volatile char *)first = 0;
  return !mincore(first + HUGE_PAGE - getpagesize(), 1, &is_present) && is_present & 1;
}

static bool replace_with_copy(char *pages, size_t size, int file, off_t offset) {
  return map(pages, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == pages &&
         !madvise(pages, size, MADV_HUGEPAGE) && brings_huge_pages(pages) &&
         pread(file, pages, size, offset) == (ssize_t)size;
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
  char *pages = map(address, size, protection, flags, file, offset);
  if (pages == MAP_FAILED || size < HUGE_PAGE || protection != (PROT_READ | PROT_WRITE) || flags & MAP_SHARED)
    return pages;
  if (flags & MAP_ANONYMOUS) madvise(pages, size, MADV_HUGEPAGE);
  else if (size >= 2 * HUGE_PAGE && !replace_with_copy(pages, size, file, offset))
    return map(pages, size, protection, flags | MAP_FIXED, file, offset);
  return pages;
}

void *mmap64(void *, size_t, int, int, int, off64_t) __attribute__((alias("mmap")));
