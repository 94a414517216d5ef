#include "check.h"
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/statvfs.h>

static char text[8192];

static const char *contents(const char *path) {
  int fd = open(path, O_RDONLY);
  ssize_t length = read(fd, text, sizeof text - 1);
  text[length < 0 ? 0 : length] = 0;
  close(fd);
  return text;
}

static void reading_and_writing(void) {
  int fd = open("a", O_RDWR | O_CREAT | O_EXCL, 0666), copy = dup(fd);
  struct stat status;
  FAILS(open("a", O_CREAT | O_EXCL, 0), EEXIST);
  CHECK(writev(fd, (struct iovec[]){{"hello", 5}, {NULL, 0}, {" world", 6}}, 3) == 11);
  CHECK(lseek(copy, 0, SEEK_CUR) == 11 && lseek(fd, -5, SEEK_END) == 6);
  CHECK(read(copy, text, 99) == 5 && read(fd, text, 99) == 0);
  CHECK(pwrite(fd, "J", 1, 0) == 1 && pread(fd, text, 2, 0) == 2 && text[0] == 'J');
  FAILS(lseek(fd, -1, SEEK_SET), EINVAL);
  CHECK(fstat(fd, &status) == 0 && status.st_size == 11 && status.st_mode == (S_IFREG | 0640));
  CHECK(ftruncate(fd, 5) == 0 && fcntl(fd, F_SETFL, O_APPEND) == 0 && lseek(fd, 0, SEEK_SET) == 0);
  CHECK(write(copy, "!", 1) == 1 && !strcmp(contents("a"), "Jello!"));
  CHECK((fcntl(copy, F_GETFL) & (O_ACCMODE | O_APPEND)) == (O_RDWR | O_APPEND));
  CHECK(fcntl(fd, F_DUPFD_CLOEXEC, 50) == 50 && fcntl(50, F_GETFD) == FD_CLOEXEC && close(50) == 0);
  FAILS(close(50), EBADF);
  FAILS(write(open("a", O_RDONLY), "x", 1), EBADF);
  FAILS(pread(fd, (void *)8, 1, 0), EFAULT);
  FAILS(write(fd, (void *)-4096L, 1), EFAULT);
  FAILS(open((char *)8, O_RDONLY), EFAULT);
  FAILS(fstat(fd, (struct stat *)reading_and_writing), EFAULT);
  FAILS(ioctl(fd, TIOCGWINSZ, text), ENOTTY);

  off_t from = 1;
  CHECK(sendfile(creat("b", 0600), fd, &from, 3) == 3 && from == 4 && !strcmp(contents("b"), "ell"));
  CHECK(unlink("a") == 0 && pread(fd, text, 99, 0) == 6 && fstat(fd, &status) == 0 && status.st_nlink == 0);
  struct timespec times[] = {{0, UTIME_OMIT}, {1000000000, 500000000}};
  CHECK(utimensat(AT_FDCWD, "b", times, 0) == 0 && stat("b", &status) == 0);
  CHECK(status.st_mtime == 1000000000 && status.st_mtim.tv_nsec == 500000000);

  size_t large = 3 << 20;
  char *out = malloc(large), *in = malloc(large + 1);
  for (size_t i = 0; i < large; i += 509) out[i] = i;
  fd = open("large", O_RDWR | O_CREAT, 0600);
  CHECK(write(fd, out, large) == large && pread(fd, in, large + 1, 0) == large && !memcmp(in, out, large));
}

static void folders(void) {
  struct stat status;
  CHECK(mkdir("d", 0777) == 0 && symlink("../b", "d/link") == 0 && link("b", "d/\xff") == 0);
  FAILS(mkdir("d", 0777), EEXIST);
  FAILS(rmdir("d"), ENOTEMPTY);
  FAILS(open("d", O_WRONLY), EISDIR);
  FAILS(open("b/c", O_RDONLY), ENOTDIR);
  FAILS(open("d/link", O_RDONLY | O_NOFOLLOW), ELOOP);
  FAILS(open("", O_RDONLY), ENOENT);
  CHECK(readlink("d/link", text, 99) == 4 && !strcmp(contents("d/link"), "ell"));
  CHECK(lstat("d/link", &status) == 0 && S_ISLNK(status.st_mode));
  CHECK(access("b", R_OK | W_OK) == 0);
  FAILS(access("b", X_OK), EACCES);

  int folder = open("d", O_DIRECTORY), seen = 0;
  CHECK(rename("d", "e") == 0 && fstatat(folder, "\xff", &status, 0) == 0 && status.st_nlink == 2);
  FAILS(renameat2(AT_FDCWD, "b", AT_FDCWD, "large", RENAME_NOREPLACE), EEXIST);
  DIR *listing = fdopendir(dup(folder));
  for (struct dirent *entry; (entry = readdir(listing));) seen += entry->d_type == DT_LNK ? 100 : 1;
  CHECK(seen == 103);
  CHECK(fchdir(folder) == 0 && !strcmp(strrchr(getcwd(text, sizeof text), '/'), "/e") && chdir("..") == 0);
  FAILS(getcwd(text, 2) - 1, ERANGE);
  CHECK(statvfs(".", &(struct statvfs){}) == 0);
}

static void pipes(void) {
  int ends[2], unread;
  CHECK(pipe2(ends, O_NONBLOCK) == 0);
  FAILS(read(ends[0], text, 1), EAGAIN);
  FAILS(lseek(ends[0], 0, SEEK_SET), ESPIPE);
  while (write(ends[1], text, PAGE) > 0) {}
  CHECK(errno == EAGAIN && ioctl(ends[0], FIONREAD, &unread) == 0 && unread == 65536);
  close(ends[0]);
  CHECK(IN_CHILD(write(ends[1], "x", 1)) == -SIGPIPE);

  CHECK(mkfifo("fifo", 0600) == 0);
  pid_t writer = fork();
  if (writer == 0) _exit(write(open("fifo", O_WRONLY), calloc(1, 200000), 200000) != 200000);
  long total = 0;
  for (int fd = open("fifo", O_RDONLY), count; (count = read(fd, text, 5000)) > 0;) total += count;
  CHECK(total == 200000 && status_of(writer) == 0);
}

static void locks(void) {
  int fd = open("b", O_RDWR);
  struct flock range = {.l_type = F_WRLCK, .l_start = 10, .l_len = 10}, before = {.l_type = F_WRLCK, .l_len = 10};
  CHECK(fcntl(fd, F_SETLK, &range) == 0 && flock(fd, LOCK_EX) == 0);
  CHECK(IN_CHILD(FAILS(fcntl(fd, F_SETLK, &range), EAGAIN); CHECK(fcntl(fd, F_SETLK, &before) == 0);
                 CHECK(fcntl(fd, F_GETLK, &range) == 0 && range.l_pid == getppid())) == 0);
  FAILS(flock(open("b", O_RDONLY), LOCK_SH | LOCK_NB), EAGAIN);
  pid_t waiter = fork();
  if (waiter == 0) _exit(fcntl(fd, F_SETLKW, &range));
  usleep(1000);
  CHECK(close(fd) == 0 && status_of(waiter) == 0);
}

static void special_files(const char *name) {
  struct stat status;
  CHECK(write(open("/dev/null", O_WRONLY | O_CREAT | O_TRUNC, 0), "abc", 3) == 3 && !*contents("/dev/null"));
  CHECK(symlink("/dev/null", "void") == 0 && stat("void", &status) == 0 && S_ISCHR(status.st_mode));
  CHECK(read(open("/dev/zero", O_RDONLY), memset(text, 1, 9), 9) == 9 && text[8] == 0);
  CHECK(read(open("/dev/urandom", O_RDONLY), text, 64) == 64 && memcmp(text, text + 32, 32));
  FAILS(write(open("/dev/full", O_WRONLY), "x", 1), ENOSPC);
  CHECK(!strcmp(contents("/proc/self/cmdline"), name));
  CHECK(strstr(contents("/proc/self/maps"), "[stack]") && strstr(contents("/proc/self/status"), "Pid:"));
  CHECK(readlink("/proc/self/exe", memset(text, 0, 999), 999) > 0 && !strcmp(basename(text), basename(name)));
  FAILS(lseek(open("/proc/meminfo", O_RDONLY), 0, SEEK_END), EINVAL);
  CHECK(dup2(open("b", O_RDONLY), 77) == 77 && !strcmp(contents("/proc/self/fd/77"), "ell"));
  int nameless = memfd_create("x", 0);
  CHECK(write(nameless, "abc", 3) == 3 && lseek(nameless, 0, SEEK_END) == 3);
  CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){40, 40}) == 0);
  while (dup(0) >= 0) {}
  CHECK(errno == EMFILE);
}

int main(int count, char **words) {
  enter_new_folder();
  umask(027);
  reading_and_writing();
  folders();
  pipes();
  locks();
  special_files(words[0]);
  return done();
}
