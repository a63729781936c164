//go:build cgo

#define _GNU_SOURCE
#include "outbox.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

// A burst beyond a sender's depth is kept until it is STALE nanoseconds old, or has MOST_EXTRA messages.
enum { STALE = 250000000, MOST_EXTRA = 1000, SECOND = 1000000000 };

typedef struct letter {
  struct letter *next;
  outbox_sender *from;
  int64_t posted;
  size_t size;
  uint8_t data[];
} letter;

struct outbox {
  pthread_mutex_t mutex;
  pthread_cond_t work, progress;
  pthread_t thread;
  letter *first, **end;
  outbox_sender *sending;
  bool stopping;
};

static int64_t now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (int64_t)t.tv_sec * SECOND + t.tv_nsec;
}

static letter *take_out(outbox *o, letter **link) {
  letter *l = *link;
  *link = l->next;
  if (!l->next) o->end = link;
  l->from->waiting--;
  return l;
}

// The sender must have a letter waiting.
static letter **oldest(outbox *o, outbox_sender *from) {
  letter **link = &o->first;
  while ((*link)->from != from) link = &(*link)->next;
  return link;
}

static void *run(void *argument) {
  outbox *o = argument;
  pthread_mutex_lock(&o->mutex);
  while (!o->stopping) {
    if (!o->first) {
      pthread_cond_wait(&o->work, &o->mutex);
      continue;
    }
    letter *l = take_out(o, &o->first);
    outbox_sender *from = o->sending = l->from;
    pthread_mutex_unlock(&o->mutex);
    char *error = from->send(from->to, l->data, l->size);
    free(l);
    pthread_mutex_lock(&o->mutex);
    if (error) {
      free(from->error);
      from->error = error;
    }
    o->sending = NULL;
    pthread_cond_broadcast(&o->progress);
  }
  pthread_mutex_unlock(&o->mutex);
  return NULL;
}

outbox *outbox_new(void) {
  outbox *o = malloc(sizeof *o);
  if (!o) abort();  // as Go does when memory runs out
  *o = (outbox){.mutex = PTHREAD_MUTEX_INITIALIZER, .work = PTHREAD_COND_INITIALIZER, .progress = PTHREAD_COND_INITIALIZER, .end = &o->first};
  if (pthread_create(&o->thread, NULL, run, o) != 0) {
    free(o);
    return NULL;
  }
  pthread_setname_np(o->thread, "outbox");
  return o;
}

outbox_faults outbox_post(outbox *o, outbox_sender *from, const uint8_t *data, size_t size) {
  letter *l = malloc(sizeof *l + size);
  if (!l) abort();
  *l = (letter){.from = from, .posted = now(), .size = size};
  memcpy(l->data, data, size);

  outbox_faults faults = {0};
  pthread_mutex_lock(&o->mutex);
  while (from->waiting >= from->depth && from->waiting > 0) {
    letter **link = oldest(o, from);
    if (l->posted - (*link)->posted < STALE && from->waiting < from->depth + MOST_EXTRA) break;
    free(take_out(o, link));
    faults.dropped++;
  }
  *o->end = l;
  o->end = &l->next;
  from->waiting++;
  faults.error = from->error;
  from->error = NULL;
  pthread_mutex_unlock(&o->mutex);
  pthread_cond_signal(&o->work);
  return faults;
}

void outbox_finish(outbox *o, outbox_sender *from, int64_t nanoseconds) {
  int64_t end = now() + nanoseconds;
  struct timespec deadline = {end / SECOND, end % SECOND};
  pthread_mutex_lock(&o->mutex);
  while (from->waiting > 0 && pthread_cond_clockwait(&o->progress, &o->mutex, CLOCK_MONOTONIC, &deadline) == 0) continue;
  while (from->waiting > 0) free(take_out(o, oldest(o, from)));
  while (o->sending == from) pthread_cond_wait(&o->progress, &o->mutex);
  free(from->error);
  from->error = NULL;
  pthread_mutex_unlock(&o->mutex);
}

void outbox_free(outbox *o) {
  pthread_mutex_lock(&o->mutex);
  o->stopping = true;
  pthread_mutex_unlock(&o->mutex);
  pthread_cond_signal(&o->work);
  pthread_join(o->thread, NULL);
  free(o);
}
