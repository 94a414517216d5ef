#include "check.h"
#include <semaphore.h>
#include <atomic>
#include <condition_variable>
#include <future>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

static thread_local long own;
static std::atomic<int> unwound;

struct Counted {
  ~Counted() { unwound++; }
};

[[gnu::noinline]] static void throw_from(int depth) {
  Counted counted;
  if (depth == 0) throw std::runtime_error("deep");
  throw_from(depth - 1);
}

static void exceptions() {
  auto result = std::async(std::launch::async, throw_from, 9);
  try {
    result.get();
  } catch (const std::exception &error) {
    CHECK(!strcmp(error.what(), "deep"));
  }
  CHECK(unwound == 10);

  // Cancellation unwinds through a signal frame.
  pthread_t thread;
  void *outcome;
  pthread_create(&thread, nullptr, [](void *) -> void * { for (Counted counted;;) sleep(100); }, nullptr);
  usleep(10000);
  CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &outcome) == 0 && outcome == PTHREAD_CANCELED && unwound == 11);
}

static void sharing() {
  std::mutex mutex;
  std::condition_variable changed;
  std::atomic<long> atomic;
  std::vector<std::thread> threads;
  long guarded = atomic = 0;
  int turn = 0;
  for (int id = 0; id < 8; id++) {
    threads.emplace_back([&, id] {
      for (int i = 0; i < 20000; i++) {
        std::lock_guard<std::mutex> lock(mutex);
        guarded++, own++, atomic++;
      }
      std::unique_lock<std::mutex> lock(mutex);
      changed.wait(lock, [&] { return turn == 7 - id; });
      CHECK(own == 20000);
      turn++;
      changed.notify_all();
    });
  }
  for (auto &thread : threads) thread.join();
  CHECK(guarded == 160000 && atomic == 160000 && own == 0);
  std::unique_lock<std::mutex> lock(mutex);
  CHECK(changed.wait_for(lock, std::chrono::milliseconds(5)) == std::cv_status::timeout);

  // Neither thread ever blocks, so only the timer can switch.
  std::atomic<int> ball(0);
  auto play = [&](int side) { while (ball < 6) if (ball % 2 == side) ball++; };
  std::thread other(play, 1);
  play(0);
  other.join();
}

static void mutexes() {
  pthread_mutexattr_t attributes;
  pthread_mutex_t mutex;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
  CHECK(pthread_mutex_init(&mutex, &attributes) == 0 && pthread_mutex_lock(&mutex) == 0);
  std::thread waiter([&] { CHECK(pthread_mutex_lock(&mutex) == 0 && pthread_mutex_unlock(&mutex) == 0); });
  usleep(2000);
  CHECK(pthread_mutex_unlock(&mutex) == 0);
  waiter.join();

  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(&mutex, &attributes);
  std::thread([&] { pthread_mutex_lock(&mutex); }).join();
  CHECK(pthread_mutex_lock(&mutex) == EOWNERDEAD && pthread_mutex_unlock(&mutex) == 0);
}

static volatile pid_t handled_by;

static void with_processes() {
  on(SIGUSR1, [](int, siginfo_t *, void *) { handled_by = gettid(); }, 0);
  std::thread target([] { while (handled_by != gettid()) usleep(100); });
  pthread_kill(target.native_handle(), SIGUSR1);
  target.join();

  sem_t *semaphore = (sem_t *)map(PAGE, MAP_SHARED, -1);
  sem_init(semaphore, 1, 0);
  if (fork() == 0) usleep(2000), _exit(sem_post(semaphore));
  CHECK(sem_wait(semaphore) == 0 && wait(nullptr) > 0);
  CHECK(IN_CHILD(std::thread([] { _exit(9); }).detach(); pause()) == 9);
  CHECK(IN_CHILD(std::thread([] { usleep(2000), _exit(8); }).detach(); syscall(SYS_exit, 0)) == 8);
}

int main() {
  exceptions();
  sharing();
  UNLESS_QEMU mutexes();
  with_processes();
  return done();
}
