// What Go calls. A function that returns char * gives NULL, or an error for the caller to free.
#ifndef DRKF_RCL_BRIDGE_H
#define DRKF_RCL_BRIDGE_H

#include "../inbox/slot.h"
#include "abi.h"
#include "outbox.h"

typedef struct {
  rcl_context_t context;
  rcl_node_t node;
  bool joined;
} bridge_node;

typedef enum { BRIDGE_PUBLISHER, BRIDGE_SUBSCRIPTION, BRIDGE_SERVICE, BRIDGE_CLIENT } bridge_kind;

// A service's request or response. rcl takes these only as C structures, which are converted to and from CDR.
typedef struct {
  void *support, *create, *destroy;
} bridge_message_type;

typedef struct {
  bridge_kind kind;
  const char *name;
  void *support;                       // the function that returns the topic's or the service's type support
  bridge_message_type taken, sent;     // of a service or a client
  bool reliable, transient_local;
  size_t depth;
  int64_t lifespan;                    // in nanoseconds
  inbox_slot *arrivals, *mismatches;   // each may be NULL
} bridge_spec;

typedef struct {
  bridge_spec spec;
  bridge_node *node;
  union {
    rcl_publisher_t publisher;
    rcl_subscription_t subscription;
    rcl_service_t service;
    rcl_client_t client;
  };
  rcl_event_t mismatch, loss;
  bool has_mismatch, has_loss;  // an RMW need not offer them

  rmw_gid_t gid;        // a publisher's own, or that of the message last taken
  outbox_sender sender;

  // What bridge_take last took.
  bool took;
  rcutils_uint8_array_t payload;
  rmw_request_id_t request;
} bridge_endpoint;

char *bridge_load(const char *path);
// Finds a symbol of a library, which stays loaded.
char *bridge_find(const char *library, const char *name, void **symbol);
const char *bridge_rmw(void);

// n and e point to zeroed memory that does not move.
char *bridge_open(bridge_node *n, size_t domain, const char *enclave);
char *bridge_join(bridge_node *n, const char *namespace_, const char *name);
char *bridge_close(bridge_node *n);
// The list is empty if the graph cannot be read.
rmw_topic_endpoint_info_array_t bridge_publishers(bridge_node *n, const char *topic);
void bridge_free_publishers(rmw_topic_endpoint_info_array_t list);

char *bridge_create(bridge_endpoint *e, bridge_node *n, bridge_spec spec);
// Starts or stops the posting to the endpoint's slots.
char *bridge_listen(bridge_endpoint *e, bool on);
char *bridge_destroy(bridge_endpoint *e);

char *bridge_take(bridge_endpoint *e);
// Sends a service's reply to id, or a client's request, whose number is put in id.
char *bridge_send(bridge_endpoint *e, rmw_request_id_t *id, uint8_t *data, size_t size);
void bridge_await_acknowledgements(bridge_endpoint *e, int64_t nanoseconds);
// For a client, it is 1 if a server is available.
size_t bridge_matched(bridge_endpoint *e);
size_t bridge_lost(bridge_endpoint *e);
// Returns the policy that last kept a peer from matching, or 0.
unsigned bridge_mismatch(bridge_endpoint *e);

#endif
