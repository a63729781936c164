// The C half of an inbox: two buffers of records, one filled by the middleware while Go reads the other.
#ifndef DRKF_INBOX_QUEUE_H
#define DRKF_INBOX_QUEUE_H

#include <stdbool.h>
#include <stdint.h>

#include "slot.h"

typedef struct inbox_queue inbox_queue;

typedef struct {
  inbox_slot base;
  inbox_queue *queue;
  uint64_t id;
  uint64_t patience;        // how many records wake Go even in a batch
  uint64_t waiting, round;  // how many the buffer of that round holds
  uint64_t dropped;         // read atomically by Go
} queue_slot;

// Its data follows, padded to a multiple of 8 bytes.
typedef struct {
  uint64_t slot, size;
  int64_t arrived;
} queue_record;

typedef struct {
  uint8_t *data;
  size_t size, capacity;
} queue_buffer;

// bell is an eventfd, which is written when Go should call queue_swap.
inbox_queue *queue_new(int bell);
void queue_free(inbox_queue *q);
queue_slot *queue_new_slot(inbox_queue *q, uint64_t id, uint64_t patience);
void queue_batch(inbox_queue *q, bool on);
// Returns the records so far, which stay valid until the next call.
queue_buffer queue_swap(inbox_queue *q);

#endif
