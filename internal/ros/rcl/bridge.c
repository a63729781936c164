//go:build cgo

#include "bridge.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#define POINTER(result, name, ...) static result (*name)(__VA_ARGS__);
ROS_FUNCTIONS(POINTER)

static char *copy(const char *text) {
  char *c = strdup(text ? text : "unknown error");
  if (!c) abort();  // as Go does when memory runs out
  return c;
}

// rcl keeps its error in the calling thread, which a goroutine may have left by its next call.
static char *error_of(rcl_ret_t status) {
  if (status == ROS_OK) return NULL;
  rcutils_error_string_t error = rcutils_get_error_string();
  rcutils_reset_error();
  return copy(error.str);
}

static bool succeeded(rcl_ret_t status) {
  if (status != ROS_OK) rcutils_reset_error();
  return status == ROS_OK;
}

char *bridge_find(const char *library, const char *name, void **symbol) {
  void *handle = dlopen(library, RTLD_LAZY | RTLD_LOCAL);
  *symbol = handle ? dlsym(handle, name) : NULL;
  return *symbol ? NULL : copy(dlerror());
}

char *bridge_load(const char *path) {
  char *error = NULL;
#define FIND(result, name, ...) if (!error) error = bridge_find(path, #name, (void **)&name);
  ROS_FUNCTIONS(FIND)
  if (!error) error = error_of(rcutils_logging_initialize());
  // rcl's warnings are about the discovery variables, which the node has checked, and reports in its own log.
  if (!error) error = error_of(rcutils_logging_set_logger_level("rcl", ROS_LOG_ERROR));
  return error;
}

const char *bridge_rmw(void) { return rmw_get_implementation_identifier(); }

char *bridge_open(bridge_node *n, size_t domain, const char *enclave) {
  const char *args[] = {"--ros-args", "--enclave", enclave};
  rcl_init_options_t options = {0};
  char *error = error_of(rcl_init_options_init(&options, rcutils_get_default_allocator()));
  if (error) return error;
  error = error_of(rcl_init_options_set_domain_id(&options, domain));
  if (!error) error = error_of(rcl_init(sizeof args / sizeof *args, args, &options, &n->context));
  succeeded(rcl_init_options_fini(&options));
  return error;
}

char *bridge_join(bridge_node *n, const char *namespace_, const char *name) {
  rcl_node_options_t options = rcl_node_get_default_options();
  char *error = error_of(rcl_node_init(&n->node, name, namespace_, &n->context, &options));
  n->joined = !error;
  return error;
}

char *bridge_close(bridge_node *n) {
  char *error = n->joined ? error_of(rcl_node_fini(&n->node)) : NULL;
  if (!error) error = error_of(rcl_shutdown(&n->context));
  if (!error) error = error_of(rcl_context_fini(&n->context));
  return error;
}

rmw_topic_endpoint_info_array_t bridge_publishers(bridge_node *n, const char *topic) {
  rmw_topic_endpoint_info_array_t list = {0};
  rcutils_allocator_t allocator = rcutils_get_default_allocator();
  succeeded(rcl_get_publishers_info_by_topic(&n->node, &allocator, topic, false, &list));
  return list;
}

void bridge_free_publishers(rmw_topic_endpoint_info_array_t list) {
  rcutils_allocator_t allocator = rcutils_get_default_allocator();
  if (list.info_array) succeeded(rmw_topic_endpoint_info_array_fini(&list, &allocator));
}

// The generated functions of a type.
static void *call(void *function) { return ((void *(*)(void))function)(); }
static void discard(const bridge_message_type *type, void *message) { ((void (*)(void *))type->destroy)(message); }

static void *create(const bridge_message_type *type) {
  void *message = call(type->create);
  if (!message) abort();
  return message;
}

static rcutils_uint8_array_t view(uint8_t *data, size_t size) {
  return (rcutils_uint8_array_t){data, size, size, rcutils_get_default_allocator()};
}

static char *publish(void *publisher, uint8_t *data, size_t size) {
  rcutils_uint8_array_t payload = view(data, size);
  return error_of(rcl_publish_serialized_message(publisher, &payload, NULL));
}

static void set_qos(rmw_qos_profile_t *qos, const bridge_spec *spec) {
  qos->history = ROS_KEEP_LAST;
  qos->depth = spec->depth;
  qos->reliability = spec->reliable ? ROS_RELIABLE : ROS_BEST_EFFORT;
  qos->durability = spec->transient_local ? ROS_TRANSIENT_LOCAL : ROS_VOLATILE;
  qos->lifespan = (rmw_time_t){spec->lifespan / 1000000000, spec->lifespan % 1000000000};
}

static rcl_ret_t init(bridge_endpoint *e) {
  rcl_ret_t status = ROS_OK;
#define INIT(kind) { \
    rcl_##kind##_options_t options = rcl_##kind##_get_default_options(); \
    set_qos(&options.qos, &e->spec); \
    status = rcl_##kind##_init(&e->kind, &e->node->node, call(e->spec.support), e->spec.name, &options); \
  }
  switch (e->spec.kind) {
    case BRIDGE_PUBLISHER: INIT(publisher) break;
    case BRIDGE_SUBSCRIPTION: INIT(subscription) break;
    case BRIDGE_SERVICE: INIT(service) break;
    case BRIDGE_CLIENT: INIT(client) break;
  }
  return status;
}

char *bridge_create(bridge_endpoint *e, bridge_node *n, bridge_spec spec) {
  e->node = n;
  e->spec = spec;
  char *error = error_of(init(e));
  if (error) return error;
  rcutils_allocator_t allocator = rcutils_get_default_allocator();
  if (rcutils_uint8_array_init(&e->payload, ROOM, &allocator) != ROS_OK) abort();
  if (spec.kind == BRIDGE_PUBLISHER) {
    e->sender = (outbox_sender){.send = publish, .to = &e->publisher, .depth = spec.depth};
    succeeded(rmw_get_gid_for_publisher(rcl_publisher_get_rmw_handle(&e->publisher), &e->gid));
    e->has_mismatch = succeeded(rcl_publisher_event_init(&e->mismatch, &e->publisher, ROS_OFFERED_INCOMPATIBLE));
  } else if (spec.kind == BRIDGE_SUBSCRIPTION) {
    e->has_mismatch = succeeded(rcl_subscription_event_init(&e->mismatch, &e->subscription, ROS_REQUESTED_INCOMPATIBLE));
    e->has_loss = succeeded(rcl_subscription_event_init(&e->loss, &e->subscription, ROS_MESSAGE_LOST));
  }
  return NULL;
}

// It runs on a thread of the RMW, which may hold locks that a take needs.
static void notify(const void *user_data, size_t count) {
  inbox_slot *slot = (inbox_slot *)user_data;
  for (; count > 0; count--) slot->post(slot, NULL, 0, NULL, 0);
}

char *bridge_listen(bridge_endpoint *e, bool on) {
  rcl_event_callback_t callback = on ? notify : NULL;
  if (e->has_mismatch && e->spec.mismatches) succeeded(rcl_event_set_callback(&e->mismatch, callback, on ? e->spec.mismatches : NULL));
  inbox_slot *slot = on ? e->spec.arrivals : NULL;
  switch (e->spec.kind) {
    case BRIDGE_SUBSCRIPTION: return error_of(rcl_subscription_set_on_new_message_callback(&e->subscription, callback, slot));
    case BRIDGE_SERVICE: return error_of(rcl_service_set_on_new_request_callback(&e->service, callback, slot));
    case BRIDGE_CLIENT: return error_of(rcl_client_set_on_new_response_callback(&e->client, callback, slot));
    default: return NULL;
  }
}

char *bridge_destroy(bridge_endpoint *e) {
  if (e->has_mismatch) succeeded(rcl_event_fini(&e->mismatch));
  if (e->has_loss) succeeded(rcl_event_fini(&e->loss));
  succeeded(rcutils_uint8_array_fini(&e->payload));
  rcl_node_t *node = &e->node->node;
  switch (e->spec.kind) {
    case BRIDGE_PUBLISHER: return error_of(rcl_publisher_fini(&e->publisher, node));
    case BRIDGE_SUBSCRIPTION: return error_of(rcl_subscription_fini(&e->subscription, node));
    case BRIDGE_SERVICE: return error_of(rcl_service_fini(&e->service, node));
    default: return error_of(rcl_client_fini(&e->client, node));
  }
}

static rcl_ret_t take_message(bridge_endpoint *e) {
  rmw_message_info_t info;
  rcl_ret_t status = rcl_take_serialized_message(&e->subscription, &e->payload, &info, NULL);
  if (status == ROS_OK) e->gid = info.publisher_gid;
  return status;
}

static rcl_ret_t take_structure(bridge_endpoint *e) {
  const bridge_message_type *type = &e->spec.taken;
  void *message = create(type);
  rcl_ret_t status = e->spec.kind == BRIDGE_SERVICE ? rcl_take_request(&e->service, &e->request, message)
                                                    : rcl_take_response(&e->client, &e->request, message);
  if (status == ROS_OK) status = rmw_serialize(message, call(type->support), &e->payload);
  discard(type, message);
  return status;
}

char *bridge_take(bridge_endpoint *e) {
  rcl_ret_t status = e->spec.kind == BRIDGE_SUBSCRIPTION ? take_message(e) : take_structure(e);
  e->took = status == ROS_OK;
  return status == ROS_NO_MESSAGE || status == ROS_NO_REQUEST || status == ROS_NO_REPLY ? NULL : error_of(status);
}

char *bridge_send(bridge_endpoint *e, rmw_request_id_t *id, uint8_t *data, size_t size) {
  const bridge_message_type *type = &e->spec.sent;
  void *message = create(type);
  rcutils_uint8_array_t payload = view(data, size);
  rcl_ret_t status = rmw_deserialize(&payload, call(type->support), message);
  if (status == ROS_OK) {
    status = e->spec.kind == BRIDGE_SERVICE ? rcl_send_response(&e->service, id, message)
                                            : rcl_send_request(&e->client, message, &id->sequence_number);
  }
  discard(type, message);
  return error_of(status);
}

void bridge_await_acknowledgements(bridge_endpoint *e, int64_t nanoseconds) {
  succeeded(rcl_publisher_wait_for_all_acked(&e->publisher, nanoseconds));
}

size_t bridge_matched(bridge_endpoint *e) {
  size_t count = 0;
  bool available = false;
  switch (e->spec.kind) {
    case BRIDGE_PUBLISHER: succeeded(rcl_publisher_get_subscription_count(&e->publisher, &count)); return count;
    case BRIDGE_SUBSCRIPTION: succeeded(rcl_subscription_get_publisher_count(&e->subscription, &count)); return count;
    default: return succeeded(rcl_service_server_is_available(&e->node->node, &e->client, &available)) && available;
  }
}

size_t bridge_lost(bridge_endpoint *e) {
  rmw_message_lost_status_t status = {0};
  if (e->has_loss) succeeded(rcl_take_event(&e->loss, &status));
  return status.total_count;
}

unsigned bridge_mismatch(bridge_endpoint *e) {
  rmw_qos_incompatible_event_status_t status = {0};
  succeeded(rcl_take_event(&e->mismatch, &status));
  return status.last_policy_kind;
}
