// Each program checks what the manual pages promise, prints every check that fails, and ends with "done".
#define _GNU_SOURCE 1
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096
#define CHECK(condition) \
  ((condition) ? (void)0 : (void)dprintf(1, "line %d fails, errno %d: %s\n", __LINE__, errno, #condition))
#define FAILS(call, code) CHECK((long)(call) == -1 && errno == (code))
// For what qemu-riscv64 does otherwise than Linux.
#define UNLESS_QEMU if (!getenv("UNDER_QEMU"))
// The status of a child that runs the statements.
#define IN_CHILD(...)      \
  ({                       \
    pid_t child_ = fork(); \
    if (child_ == 0) {     \
      __VA_ARGS__;         \
      _exit(0);            \
    }                      \
    status_of(child_);     \
  })

static inline int status_of(pid_t pid) {
  int status = -1;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {}
  return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

static inline void on(int number, void (*handler)(int, siginfo_t *, void *), int flags) {
  struct sigaction action = {};
  action.sa_sigaction = handler;
  action.sa_flags = SA_SIGINFO | flags;
  sigaction(number, &action, NULL);
}

static inline char *map(size_t size, int flags, int fd) {
  return (char *)mmap(NULL, size, PROT_READ | PROT_WRITE, flags | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
}

static inline void enter_new_folder(void) {
  char name[] = "check-XXXXXX";
  CHECK(chdir(mkdtemp(name)) == 0);
}

static inline int done(void) { return puts("done") < 0; }
