//go:build cgo

#include "queue.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

// Records are dropped once a buffer holds MOST_BYTES. One that has grown past KEPT_BYTES is freed after use.
enum { MOST_BYTES = 64 << 20, KEPT_BYTES = 1 << 20 };

struct inbox_queue {
  pthread_mutex_t mutex;
  int bell;
  bool batching, rung;
  uint64_t round;
  queue_buffer filling, reading;
};

static bool reserve(queue_buffer *b, size_t more) {
  if (b->size + more <= b->capacity) return true;
  size_t capacity = 2 * b->size + more;
  uint8_t *data = realloc(b->data, capacity);
  if (!data) return false;
  b->data = data;
  b->capacity = capacity;
  return true;
}

static void post(inbox_slot *base, const void *head, size_t head_size, const void *body, size_t body_size) {
  queue_slot *slot = (queue_slot *)base;
  inbox_queue *q = slot->queue;
  queue_buffer *b = &q->filling;
  size_t size = head_size + body_size, padded = sizeof(queue_record) + (size + 7) / 8 * 8;
  struct timespec now;

  pthread_mutex_lock(&q->mutex);
  clock_gettime(CLOCK_REALTIME, &now);
  if (b->size < MOST_BYTES && reserve(b, padded)) {
    queue_record *record = (queue_record *)(b->data + b->size);
    *record = (queue_record){slot->id, size, now.tv_sec * INT64_C(1000000000) + now.tv_nsec};
    if (head_size) memcpy(record + 1, head, head_size);
    if (body_size) memcpy((uint8_t *)(record + 1) + head_size, body, body_size);
    b->size += padded;
  } else {
    __atomic_add_fetch(&slot->dropped, 1, __ATOMIC_RELAXED);
  }
  slot->waiting = slot->round == q->round ? slot->waiting + 1 : 1;
  slot->round = q->round;
  bool ring = !q->rung && (!q->batching || slot->waiting >= slot->patience || b->size >= KEPT_BYTES);
  q->rung |= ring;
  pthread_mutex_unlock(&q->mutex);
  if (ring) eventfd_write(q->bell, 1);
}

inbox_queue *queue_new(int bell) {
  inbox_queue *q = malloc(sizeof *q);
  if (!q) abort();  // as Go does when memory runs out
  *q = (inbox_queue){.mutex = PTHREAD_MUTEX_INITIALIZER, .bell = bell};
  return q;
}

void queue_free(inbox_queue *q) {
  free(q->filling.data);
  free(q->reading.data);
  free(q);
}

queue_slot *queue_new_slot(inbox_queue *q, uint64_t id, uint64_t patience) {
  queue_slot *slot = malloc(sizeof *slot);
  if (!slot) abort();
  *slot = (queue_slot){.base = {post}, .queue = q, .id = id, .patience = patience};
  return slot;
}

void queue_batch(inbox_queue *q, bool on) {
  pthread_mutex_lock(&q->mutex);
  q->batching = on;
  pthread_mutex_unlock(&q->mutex);
  if (!on) eventfd_write(q->bell, 1);
}

queue_buffer queue_swap(inbox_queue *q) {
  queue_buffer spare = q->reading;
  if (spare.capacity > KEPT_BYTES) {
    free(spare.data);
    spare = (queue_buffer){0};
  }
  spare.size = 0;
  pthread_mutex_lock(&q->mutex);
  q->reading = q->filling;
  q->filling = spare;
  q->rung = false;
  q->round++;
  pthread_mutex_unlock(&q->mutex);
  return q->reading;
}
