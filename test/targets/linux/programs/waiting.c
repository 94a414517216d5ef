#include "check.h"
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

static long ms(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static volatile int ticks;
static void tick(int number, siginfo_t *info, void *context) { ticks += number == SIGUSR1 ? info->si_value.sival_int : 1; }

static void clocks(void) {
  struct timespec until;
  long start = ms(CLOCK_MONOTONIC), used = ms(CLOCK_PROCESS_CPUTIME_ID);
  CHECK(usleep(100000) == 0 && ms(CLOCK_MONOTONIC) - start >= 100 && ms(CLOCK_PROCESS_CPUTIME_ID) - used < 50);
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_nsec += 20000000;
  if (until.tv_nsec >= 1000000000) until.tv_sec++, until.tv_nsec -= 1000000000;
  CHECK(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL) == 0);
  CHECK(ms(CLOCK_REALTIME) >= until.tv_sec * 1000 + until.tv_nsec / 1000000 && time(NULL) > 1700000000);
  FAILS(nanosleep(&(struct timespec){0, 1000000000}, NULL), EINVAL);
  FAILS(clock_gettime(99, &until), EINVAL);
  CHECK(alarm(50) == 0 && alarm(0) == 50);

  timer_t timer;
  on(SIGUSR1, tick, 0);
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value = {10}};
  CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
  CHECK(timer_settime(timer, 0, &(struct itimerspec){{0, 2000000}, {0, 2000000}}, NULL) == 0);
  while (ticks < 30) pause();
  CHECK(timer_delete(timer) == 0 && ticks % 10 == 0);
  on(SIGPROF, tick, 0);
  ticks = 0;
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 2000}}, NULL);
  while (!ticks) {}
}

static void polling(void) {
  int ends[2];
  pipe(ends);
  struct pollfd polled[] = {{ends[0], POLLIN}, {-1, POLLIN}, {ends[1], POLLOUT}, {99, POLLIN}};
  CHECK(poll(polled, 4, -1) == 2 && polled[2].revents == POLLOUT && polled[3].revents == POLLNVAL);
  long start = ms(CLOCK_MONOTONIC);
  CHECK(poll(polled, 2, 10) == 0 && ms(CLOCK_MONOTONIC) - start >= 10);
  if (fork() == 0) usleep(5000), _exit(write(ends[1], "x", 1));
  fd_set set;
  FD_ZERO(&set);
  FD_SET(ends[0], &set);
  CHECK(select(ends[0] + 1, &set, NULL, NULL, NULL) == 1 && FD_ISSET(ends[0], &set) && wait(NULL) > 0);
  close(ends[1]);
  CHECK(poll(polled, 1, -1) == 1 && polled[0].revents == (POLLIN | POLLHUP));
}

static void events(void) {
  int epoll = epoll_create1(0), counter = eventfd(0, 0), timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct epoll_event found[4];
  uint64_t value;
  CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &(struct epoll_event){EPOLLIN | EPOLLET, {.u64 = -2}}) == 0);
  CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.u64 = 2}}) == 0);
  FAILS(epoll_ctl(epoll, EPOLL_CTL_ADD, timer, found), EEXIST);
  CHECK(eventfd_write(counter, 3) == 0 && epoll_wait(epoll, found, 4, -1) == 1 && found[0].data.u64 == -2);
  CHECK(epoll_wait(epoll, found, 4, 0) == 0 && eventfd_write(counter, 4) == 0 && epoll_wait(epoll, found, 4, 0) == 1);
  CHECK(eventfd_read(counter, &value) == 0 && value == 7);
  CHECK(timerfd_settime(timer, 0, &(struct itimerspec){.it_value = {0, 5000000}}, NULL) == 0);
  CHECK(epoll_wait(epoll, found, 4, -1) == 1 && found[0].data.u64 == 2 && read(timer, &value, 8) == 8 && value == 1);

  sigset_t set;
  struct signalfd_siginfo info;
  sigemptyset(&set), sigaddset(&set, SIGUSR2), sigprocmask(SIG_BLOCK, &set, NULL);
  kill(getpid(), SIGUSR2);
  CHECK(read(signalfd(-1, &set, 0), &info, sizeof info) == sizeof info && info.ssi_signo == SIGUSR2);
}

static void sockets(void) {
  int ends[2];
  char text[9];
  CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[0], "ab", 2) == 2 && send(ends[0], "c", 1, 0) == 1);
  CHECK(recv(ends[1], text, 1, MSG_PEEK) == 1 && read(ends[1], text, 9) == 3);
  FAILS(recv(ends[1], text, 1, MSG_DONTWAIT), EAGAIN);
  CHECK(shutdown(ends[0], SHUT_WR) == 0 && read(ends[1], text, 9) == 0 && write(ends[1], "d", 1) == 1);
  FAILS(send(ends[0], "e", 1, MSG_NOSIGNAL), EPIPE);
  CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0 && write(ends[0], "ab", 2) == 2 && write(ends[0], "c", 1) == 1);
  CHECK(read(ends[1], text, 9) == 2 && read(ends[1], text, 9) == 1);
}

int main(void) {
  clocks();
  polling();
  events();
  sockets();
  return done();
}
