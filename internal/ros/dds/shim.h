// The C face of the Fast DDS shim. Strings are copied before a call returns.
// A function that creates something returns NULL on failure.
#ifndef DRKF_SHIM_H
#define DRKF_SHIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct shim_participant shim_participant;
typedef struct shim_endpoint shim_endpoint;

typedef struct { uint8_t bytes[16]; } shim_guid;
typedef struct { shim_guid guid; int64_t sequence; } shim_sample_id;

typedef struct {
  uint32_t domain;
  bool multicast, loopback, alone;
  char *enclave;
  char **peers;       // IPv4 addresses, then NULL
  char **properties;  // name, value, name, value, ..., then NULL
} shim_config;

typedef struct {
  char *topic, *type, *user_data;
  bool writer, reliable, transient_local, manual_heartbeat;
  int32_t depth;
  int64_t lifespan_ns;
  void *slot;  // a reader's inbox_slot, which gets two shim_sample_ids and the payload of each sample
} shim_spec;

typedef struct {
  shim_guid guid;
  bool alive, writer, reliable;
  char *topic, *type, *user_data;
  size_t user_data_size;
} shim_peer;

bool shim_has_security(void);
const char *shim_version(void);
shim_participant *shim_open(shim_config *config, uintptr_t owner, shim_guid *guid);
void shim_rescan_interfaces(shim_participant *p);
bool shim_close(shim_participant *p);

// Calls of these two on one participant must not overlap.
shim_endpoint *shim_create(shim_participant *p, shim_spec *spec, uintptr_t owner, shim_guid *guid);
bool shim_destroy(shim_participant *p, shim_endpoint *e);

// Returns the sample's sequence number, or -1.
int64_t shim_write(shim_endpoint *e, uint8_t *data, uint32_t size, shim_sample_id related);
bool shim_heartbeat(shim_endpoint *e);
void shim_flush(shim_endpoint *e, int64_t timeout_ns);

// Implemented in Go, and called on Fast DDS's threads with the owner given above.
void goPeer(uintptr_t owner, shim_peer *peer);
void goMatched(uintptr_t owner, shim_guid guid, bool matched);
void goIncompatible(uintptr_t owner, uint32_t policy);
void goLost(uintptr_t owner, int32_t count);

#ifdef __cplusplus
}
#endif
#endif
