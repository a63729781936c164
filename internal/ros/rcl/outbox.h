// An outbox sends messages in order on a thread of its own, so that an RMW that waits does not stop the node.
#ifndef DRKF_RCL_OUTBOX_H
#define DRKF_RCL_OUTBOX_H

#include <stddef.h>
#include <stdint.h>

typedef struct outbox outbox;

typedef struct {
  // Returns NULL, or an error from malloc.
  char *(*send)(void *to, uint8_t *data, size_t size);
  void *to;
  // How many messages may wait for as long as it takes. More than these are dropped, oldest first, once they are stale.
  size_t depth;

  // The outbox's mutex guards these.
  size_t waiting;
  char *error;
} outbox_sender;

// What has gone wrong with a sender's messages since it last posted one. The caller frees the error.
typedef struct {
  size_t dropped;
  char *error;
} outbox_faults;

// Returns NULL if it cannot start a thread.
outbox *outbox_new(void);
outbox_faults outbox_post(outbox *o, outbox_sender *from, const uint8_t *data, size_t size);
// Gives the sender's messages that long to leave, and drops the rest. It returns once none is being sent.
void outbox_finish(outbox *o, outbox_sender *from, int64_t nanoseconds);
// Every sender must have finished.
void outbox_free(outbox *o);

#endif
