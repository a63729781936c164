// Sends numbered messages through an outbox whose link can be blocked.
#include <assert.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../outbox.h"

enum { BLOCK = -1, FAIL = -2, PATIENCE_SECONDS = 20 };

static sem_t blocked, released;
static int sent[2000], count;

static char *record(void *to, uint8_t *data, size_t size) {
  int number;
  memcpy(&number, data, sizeof number);
  if (number == FAIL) return strdup("failed");
  if (number == BLOCK) {
    sem_post(&blocked);
    sem_wait(&released);
  } else {
    sent[count++] = number;
  }
  return NULL;
}

static outbox *box;
static outbox_sender a = {.send = record, .depth = 2}, b = {.send = record, .depth = 2};

static outbox_faults post(outbox_sender *from, int number) { return outbox_post(box, from, (uint8_t *)&number, sizeof number); }

static void block(void) {
  count = 0;
  post(&b, BLOCK);
  sem_wait(&blocked);
}

static void release(void) {
  sem_post(&released);
  outbox_finish(box, &a, PATIENCE_SECONDS * INT64_C(1000000000));
  outbox_finish(box, &b, PATIENCE_SECONDS * INT64_C(1000000000));
}

static void stale_messages_make_room_for_their_own_sender(void) {
  block();
  post(&a, 1), post(&b, 2), post(&a, 3);
  usleep(300000);
  assert(post(&a, 4).dropped == 1);
  assert(post(&b, 5).dropped == 0);
  release();
  assert(count == 4 && memcmp(sent, (int[]){2, 3, 4, 5}, 4 * sizeof *sent) == 0);
}

static void a_flood_is_bounded_and_counted(void) {
  enum { FLOOD = 5000 };
  block();
  size_t dropped = 0;
  for (int i = 0; i < FLOOD; i++) dropped += post(&a, i).dropped;
  release();
  assert(count <= 1002 && count + dropped == FLOOD && sent[count - 1] == FLOOD - 1);
}

static void finishing_does_not_wait_for_another_sender(void) {
  block();
  post(&a, 1);
  outbox_finish(box, &a, 0);
  post(&b, 2);
  release();
  assert(count == 1 && sent[0] == 2);
}

static void an_error_comes_back_once(void) {
  post(&a, FAIL);
  block();
  char *error = post(&a, 1).error;
  assert(error && strcmp(error, "failed") == 0 && !post(&a, 2).error);
  free(error);
  release();
}

int main(void) {
  alarm(3 * PATIENCE_SECONDS);
  sem_init(&blocked, 0, 0);
  sem_init(&released, 0, 0);
  box = outbox_new();
  stale_messages_make_room_for_their_own_sender();
  a_flood_is_bounded_and_counted();
  finishing_does_not_wait_for_another_sender();
  an_error_comes_back_once();
  outbox_free(box);
}
