#include "check.h"

static sigjmp_buf back;
static siginfo_t fault;

static void caught(int number, siginfo_t *info, void *context) {
  fault = *info;
  siglongjmp(back, 1);
}

#define FAULTS(access, number, code) \
  CHECK(sigsetjmp(back, 1) ? fault.si_signo == number && fault.si_code == code : ((void)(access), 0))

static void anonymous(void) {
  volatile char *pages = map(4 * PAGE, MAP_PRIVATE, -1);
  char *start = (char *)pages;
  pages[0] = 1, pages[PAGE] = 2, pages[2 * PAGE] = 3;
  CHECK(mprotect(start + PAGE, PAGE, PROT_NONE) == 0);
  FAULTS(pages[PAGE + 5], SIGSEGV, SEGV_ACCERR);
  CHECK(fault.si_addr == start + PAGE + 5);
  CHECK(mprotect(start + PAGE, PAGE, PROT_READ) == 0 && pages[PAGE] == 2);
  FAULTS(pages[PAGE] = 0, SIGSEGV, SEGV_ACCERR);
  FAULTS((((void (*)(void))start)(), 0), SIGSEGV, SEGV_ACCERR);
  CHECK(munmap(start + PAGE, PAGE) == 0 && pages[2 * PAGE] == 3);
  FAULTS(pages[PAGE], SIGSEGV, SEGV_MAPERR);
  FAILS(mprotect(start, 3 * PAGE, PROT_READ | PROT_WRITE), ENOMEM);
  FAILS(munmap(start + 1, PAGE), EINVAL);
  UNLESS_QEMU FAILS(mmap(start, PAGE, 0, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
  FAILS(map(0, MAP_PRIVATE, -1), EINVAL);
  FAILS(map(1UL << 62, MAP_PRIVATE, -1), ENOMEM);
  CHECK(madvise(start + 2 * PAGE, PAGE, MADV_DONTNEED) == 0 && pages[2 * PAGE] == 0);

  FAILS(mremap(start, PAGE, 3 * PAGE, 0), ENOMEM);
  char *moved = mremap(start, PAGE, 1 << 24, MREMAP_MAYMOVE);
  CHECK(moved != start && moved[0] == 1 && moved[(1 << 24) - 1] == 0);
  FAULTS(pages[0], SIGSEGV, SEGV_MAPERR);

  char *sparse = map(16UL << 30, MAP_PRIVATE | MAP_NORESERVE, -1);
  for (long i = 0; i < 16; i++) sparse[i << 30] = i;
  CHECK(sparse[15L << 30] == 15 && munmap(sparse, 16UL << 30) == 0);

  char *end = sbrk(0);
  CHECK(sbrk(3 * PAGE) == end && (end[2 * PAGE] = 7) && brk(end) == 0 && sbrk(3 * PAGE) == end && !end[2 * PAGE]);
}

static void forking(void) {
  char *own = map(PAGE, MAP_PRIVATE, -1), *shared = map(2 * PAGE, MAP_SHARED, -1);
  int ends[2];
  own[0] = shared[0] = 1;
  CHECK(IN_CHILD(own[0] = shared[0] = shared[PAGE] = 2) == 0 && own[0] == 1 && shared[0] == 2 && shared[PAGE] == 2);
  // The parent's writes, by a store and by a system call, must not reach the child.
  pipe(ends);
  pid_t child = fork();
  if (child == 0) _exit(read(ends[0], own + 1, 1) != 1 || own[0] != 1 || own[8] != 0);
  getcwd(own + 8, 999);
  own[0] = 3;
  CHECK(write(ends[1], "x", 1) == 1 && status_of(child) == 0 && own[1] == 0);
}

static void files(void) {
  int fd = open("mapped", O_RDWR | O_CREAT, 0600);
  char byte;
  CHECK(ftruncate(fd, PAGE + 10) == 0 && pwrite(fd, "ab", 2, PAGE) == 2);
  volatile char *shared = map(3 * PAGE, MAP_SHARED, fd), *own = map(2 * PAGE, MAP_PRIVATE, fd);
  CHECK(shared[PAGE] == 'a' && own[PAGE + 1] == 'b' && shared[PAGE + 100] == 0);
  FAULTS(shared[2 * PAGE], SIGBUS, BUS_ADRERR);
  own[PAGE] = 'p', shared[PAGE + 1] = 's';
  CHECK(shared[PAGE] == 'a' && own[PAGE + 1] == 'b' && pread(fd, &byte, 1, PAGE + 1) == 1 && byte == 's');
  CHECK(pwrite(fd, "w", 1, 2 * PAGE) == 1 && shared[2 * PAGE] == 'w');
  CHECK(IN_CHILD(shared[0] = 'c') == 0 && shared[0] == 'c');
  CHECK(munmap((char *)shared, 3 * PAGE) == 0 && munmap((char *)own, 2 * PAGE) == 0 && close(fd) == 0);
  fd = open("mapped", O_RDONLY);
  CHECK(read(fd, &byte, 1) == 1 && byte == 'c' && pread(fd, &byte, 1, PAGE + 1) == 1 && byte == 's');
  FAILS(map(PAGE, MAP_SHARED, fd), EACCES);
  FAILS(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0), PAGE, PROT_WRITE), EACCES);
}

static void new_code(void) {
  uint32_t *code = mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int value = 1; value <= 3; value++) {
    code[0] = 0x00000513 | value << 20;  // li a0, value
    code[1] = 0x00008067;                // ret
    __builtin___clear_cache((char *)code, (char *)(code + 2));
    int sum = 0;
    for (int i = 0; i < 10000; i++) sum += ((int (*)(void))code)();
    CHECK(sum == 10000 * value);
  }
}

int main(void) {
  enter_new_folder();
  on(SIGSEGV, caught, 0);
  on(SIGBUS, caught, 0);
  anonymous();
  forking();
  files();
  new_code();
  return done();
}
