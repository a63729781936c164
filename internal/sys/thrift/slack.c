//go:build cgo

#define _GNU_SOURCE
#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static int threads_before_go;

// A library, such as a tracer's, may start threads as it loads. The folder has a link for each thread, and two more.
__attribute__((constructor)) static void count_threads(void) {
  struct stat tasks;
  if (stat("/proc/self/task", &tasks) == 0) threads_before_go = (int)tasks.st_nlink - 2;
}

int thrift_threads_before_go(void) { return threads_before_go; }

static volatile int target;
static volatile unsigned long slack;
static sem_t done;

static void on_signal(int signal) {
  (void)signal;
  int saved = errno;
  if (syscall(SYS_gettid) == target && prctl(PR_SET_TIMERSLACK, slack) == 0) sem_post(&done);
  errno = saved;
}

// Without privileges a thread can set only its own slack, so it does that in a signal handler.
// Go ignores SIGWINCH, so one that comes too late does no harm.
bool thrift_set_slack(int thread, unsigned long nanoseconds) {
  target = thread;
  slack = nanoseconds;
  struct sigaction ours = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK | SA_RESTART}, theirs;
  sigfillset(&ours.sa_mask);
  if (sem_init(&done, 0, 0) != 0 || sigaction(SIGWINCH, &ours, &theirs) != 0) return false;
  struct timespec deadline;
  clock_gettime(CLOCK_REALTIME, &deadline);
  deadline.tv_sec += 2;
  int failed = syscall(SYS_tgkill, getpid(), thread, SIGWINCH);
  if (!failed) {
    do failed = sem_timedwait(&done, &deadline);
    while (failed && errno == EINTR);
  }
  sigaction(SIGWINCH, &theirs, NULL);
  return !failed;
}
