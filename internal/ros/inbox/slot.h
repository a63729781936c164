// What a middleware's C or C++ code needs of an inbox.
#ifndef DRKF_INBOX_SLOT_H
#define DRKF_INBOX_SLOT_H

#include <stddef.h>

typedef struct inbox_slot {
  // Copies head and then body into one record. Any thread may call it. It is a pointer
  // so that other cgo packages need not link against this one.
  void (*post)(struct inbox_slot *slot, const void *head, size_t head_size, const void *body, size_t body_size);
} inbox_slot;

#endif
