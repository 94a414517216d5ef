#include "check.h"
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/utsname.h>

static siginfo_t last;
static void note(int number, siginfo_t *info, void *context) { last = *info; }

static void waiting(void) {
  int status;
  pid_t parent = getpid();
  on(SIGCHLD, note, SA_RESTART);
  CHECK(IN_CHILD(_exit(getppid() == parent ? 0x107 : 0)) == 7 && last.si_code == CLD_EXITED && last.si_status == 7);
  FAILS(wait(&status), ECHILD);

  pid_t child = fork();
  while (child == 0) {}
  CHECK(waitpid(child, &status, WNOHANG) == 0);
  CHECK(kill(child, SIGSTOP) == 0 && waitpid(child, &status, WUNTRACED) == child && WSTOPSIG(status) == SIGSTOP);
  CHECK(kill(child, SIGCONT) == 0 && waitpid(child, &status, WCONTINUED) == child && WIFCONTINUED(status));
  CHECK(setpgid(child, child) == 0 && kill(-child, SIGTERM) == 0);
  siginfo_t info;
  CHECK(waitid(P_PGID, child, &info, WEXITED | WNOWAIT) == 0 && info.si_code == CLD_KILLED && info.si_pid == child);
  CHECK(status_of(child) == -SIGTERM);
  FAILS(kill(child, 0), ESRCH);
  CHECK(IN_CHILD(_exit(setsid() == getpid() && setsid() == -1)) == 1);

  if ((child = fork()) == 0) pause();
  struct pollfd ended = {syscall(SYS_pidfd_open, child, 0), POLLIN};
  CHECK(poll(&ended, 1, 0) == 0 && syscall(SYS_pidfd_send_signal, ended.fd, SIGKILL, NULL, 0) == 0);
  CHECK(poll(&ended, 1, -1) == 1 && waitid(P_PIDFD, ended.fd, &info, WEXITED) == 0 && info.si_pid == child);

  signal(SIGCHLD, SIG_IGN);
  if (fork() == 0) _exit(0);
  FAILS(wait(NULL), ECHILD);
  signal(SIGCHLD, SIG_DFL);
}

static void write_file(const char *path, const char *text) {
  int fd = creat(path, 0700);
  CHECK(write(fd, text, strlen(text)) > 0 && close(fd) == 0);
}

static void executing(void) {
  char self[999] = {}, script[1099];
  char *words[] = {"name", "again", "", NULL}, *environment[] = {"A=b", NULL};
  volatile int borrowed = 0;
  pid_t child = vfork();
  if (child == 0) borrowed = 1, _exit(3);
  CHECK(borrowed && status_of(child) == 3);

  readlink("/proc/self/exe", self, sizeof self);
  dup2(1, 20), dup3(1, 21, O_CLOEXEC);
  on(SIGUSR1, note, 0), signal(SIGUSR2, SIG_IGN);
  CHECK(posix_spawn(&child, self, NULL, NULL, words, environment) == 0 && status_of(child) == 3);
  CHECK(posix_spawn(&child, "nothing", NULL, NULL, words, environment) == ENOENT);
  sprintf(script, "#! %s  again \n", self);
  write_file("script", script);
  CHECK(IN_CHILD(execve("./script", words, environment)) == 5);
  write_file("text", "no program\n");
  FAILS(execve("text", words, environment), ENOEXEC);
  CHECK(chmod("text", 0600) == 0);
  FAILS(execve("text", words, environment), EACCES);
  FAILS(execve(self, (char **)8, environment), EFAULT);
  words[2] = memset(calloc(1, 200000), 'x', 199999);
  FAILS(execve(self, words, environment), E2BIG);
}

static int again(int count, char **words) {
  CHECK(!strcmp(words[1], "again") && !strcmp(getenv("A"), "b"));
  CHECK(fcntl(20, F_GETFD) == 0 && fcntl(21, F_GETFD) == -1);
  CHECK(signal(SIGUSR1, SIG_DFL) == SIG_DFL && signal(SIGUSR2, SIG_DFL) == SIG_IGN);
  return count;
}

int main(int count, char **words) {
  if (count > 1) return again(count, words);
  struct utsname system;
  char bytes[32];
  enter_new_folder();
  waiting();
  UNLESS_QEMU executing();
  CHECK(uname(&system) == 0 && !strcmp(system.sysname, "Linux") && !strcmp(system.machine, "riscv64"));
  CHECK(getauxval(AT_PAGESZ) == PAGE && (getauxval(AT_HWCAP) & 0x112d) == 0x112d);
  CHECK(getrandom(bytes, 32, 0) == 32 && memcmp(bytes, bytes + 16, 16));
  CHECK(prctl(PR_SET_NAME, "a name that is too long") == 0 && prctl(PR_GET_NAME, bytes) == 0 && strlen(bytes) == 15);

  // riscv_hwprobe: the base behaviour is IMA, the extensions include F, D and C, and an unknown key is struck out.
  long pairs[][2] = {{3}, {4}, {9999, 1}};
  UNLESS_QEMU CHECK(syscall(258, pairs, 3, 0, NULL, 0) == 0 && pairs[0][1] == 1 && (pairs[1][1] & 3) == 3);
  UNLESS_QEMU CHECK(pairs[2][0] == -1 && pairs[2][1] == 0);
  return done();
}
