// The part of ROS 2's C interface that the bridge uses, as it is from Jazzy on.
//
// A structure that is only passed along is opaque here, with room to grow. The others have their leading fields.
// With DRKF_ROS_HEADERS defined, the types come from a distro's own headers instead. The compiler then refuses
// this file unless every function and layout below agrees with that distro: see check.sh.
#ifndef DRKF_RCL_ABI_H
#define DRKF_RCL_ABI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ROOM = 1024 };  // bytes, in place of fields that the bridge does not touch

#ifdef DRKF_ROS_HEADERS
#include <rcl/error_handling.h>
#include <rcl/event.h>
#include <rcl/graph.h>
#include <rcl/rcl.h>
#include <rcutils/logging.h>
#include <rmw/rmw.h>
#else
#define OPAQUE(name) typedef struct { uint64_t room[ROOM / 8]; } name
OPAQUE(rcl_context_t);
OPAQUE(rcl_init_options_t);
OPAQUE(rcl_node_t);
OPAQUE(rcl_node_options_t);
OPAQUE(rcl_publisher_t);
OPAQUE(rcl_subscription_t);
OPAQUE(rcl_service_t);
OPAQUE(rcl_client_t);
OPAQUE(rcl_event_t);

typedef struct rosidl_message_type_support_t rosidl_message_type_support_t;
typedef struct rosidl_service_type_support_t rosidl_service_type_support_t;
typedef struct rmw_publisher_s rmw_publisher_t;
typedef struct rmw_publisher_allocation_s rmw_publisher_allocation_t;
typedef struct rmw_subscription_allocation_s rmw_subscription_allocation_t;

typedef int32_t rcl_ret_t;
typedef void (*rcl_event_callback_t)(const void *user_data, size_t count);
typedef struct { char str[ROOM]; } rcutils_error_string_t;
typedef struct { void *functions[4], *state; } rcutils_allocator_t;
typedef struct { uint8_t *buffer; size_t buffer_length, buffer_capacity; rcutils_allocator_t allocator; } rcutils_uint8_array_t;
typedef struct { uint64_t sec, nsec; } rmw_time_t;

typedef struct {
  unsigned history;
  size_t depth;
  unsigned reliability, durability;
  rmw_time_t deadline, lifespan;
  unsigned liveliness;
  rmw_time_t liveliness_lease_duration;
  bool avoid_ros_namespace_conventions;
} rmw_qos_profile_t;

#define OPTIONS(name) typedef struct { rmw_qos_profile_t qos; uint64_t room[ROOM / 8]; } name
OPTIONS(rcl_publisher_options_t);
OPTIONS(rcl_subscription_options_t);
OPTIONS(rcl_service_options_t);
OPTIONS(rcl_client_options_t);

typedef struct { const char *implementation_identifier; uint8_t data[16]; } rmw_gid_t;
typedef struct { uint8_t writer_guid[16]; int64_t sequence_number; } rmw_request_id_t;
typedef struct { int64_t stamps[2], sequence_numbers[2]; rmw_gid_t publisher_gid; uint64_t room[ROOM / 8]; } rmw_message_info_t;
typedef struct { int32_t total_count, total_count_change; unsigned last_policy_kind; } rmw_qos_incompatible_event_status_t;
typedef struct { size_t total_count, total_count_change; } rmw_message_lost_status_t;

typedef struct {
  const char *node_name, *node_namespace, *topic_type;
  uint8_t topic_type_hash[33];
  unsigned endpoint_type;
  uint8_t endpoint_gid[16];
  rmw_qos_profile_t qos_profile;
} rmw_topic_endpoint_info_t;
typedef struct { size_t size; rmw_topic_endpoint_info_t *info_array; } rmw_topic_endpoint_info_array_t;

typedef unsigned rcl_publisher_event_type_t, rcl_subscription_event_type_t;
#endif

// Each constant is given as ours, and compared with the distro's.
#ifdef DRKF_ROS_HEADERS
#define CONSTANT(ours, theirs, value) enum { ours = value }; _Static_assert((int)(theirs) == (value), #theirs)
#else
#define CONSTANT(ours, theirs, value) enum { ours = value }
#endif
CONSTANT(ROS_OK, RCL_RET_OK, 0);
CONSTANT(ROS_NO_MESSAGE, RCL_RET_SUBSCRIPTION_TAKE_FAILED, 401);
CONSTANT(ROS_NO_REPLY, RCL_RET_CLIENT_TAKE_FAILED, 501);
CONSTANT(ROS_NO_REQUEST, RCL_RET_SERVICE_TAKE_FAILED, 601);
CONSTANT(ROS_KEEP_LAST, RMW_QOS_POLICY_HISTORY_KEEP_LAST, 1);
CONSTANT(ROS_RELIABLE, RMW_QOS_POLICY_RELIABILITY_RELIABLE, 1);
CONSTANT(ROS_BEST_EFFORT, RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT, 2);
CONSTANT(ROS_TRANSIENT_LOCAL, RMW_QOS_POLICY_DURABILITY_TRANSIENT_LOCAL, 1);
CONSTANT(ROS_VOLATILE, RMW_QOS_POLICY_DURABILITY_VOLATILE, 2);
CONSTANT(ROS_POLICY_DURABILITY, RMW_QOS_POLICY_DURABILITY, 2);
CONSTANT(ROS_POLICY_DEADLINE, RMW_QOS_POLICY_DEADLINE, 4);
CONSTANT(ROS_POLICY_LIVELINESS, RMW_QOS_POLICY_LIVELINESS, 8);
CONSTANT(ROS_POLICY_RELIABILITY, RMW_QOS_POLICY_RELIABILITY, 16);
CONSTANT(ROS_OFFERED_INCOMPATIBLE, RCL_PUBLISHER_OFFERED_INCOMPATIBLE_QOS, 2);
CONSTANT(ROS_REQUESTED_INCOMPATIBLE, RCL_SUBSCRIPTION_REQUESTED_INCOMPATIBLE_QOS, 2);
CONSTANT(ROS_MESSAGE_LOST, RCL_SUBSCRIPTION_MESSAGE_LOST, 3);
CONSTANT(ROS_LOG_ERROR, RCUTILS_LOG_SEVERITY_ERROR, 40);

#define ROS_FUNCTIONS(F) \
  F(rcutils_allocator_t, rcutils_get_default_allocator, void) \
  F(rcutils_error_string_t, rcutils_get_error_string, void) \
  F(void, rcutils_reset_error, void) \
  F(rcl_ret_t, rcutils_logging_initialize, void) \
  F(rcl_ret_t, rcutils_logging_set_logger_level, const char *, int) \
  F(rcl_ret_t, rcutils_uint8_array_init, rcutils_uint8_array_t *, size_t, const rcutils_allocator_t *) \
  F(rcl_ret_t, rcutils_uint8_array_fini, rcutils_uint8_array_t *) \
  F(const char *, rmw_get_implementation_identifier, void) \
  F(rcl_ret_t, rmw_serialize, const void *, const rosidl_message_type_support_t *, rcutils_uint8_array_t *) \
  F(rcl_ret_t, rmw_deserialize, const rcutils_uint8_array_t *, const rosidl_message_type_support_t *, void *) \
  F(rcl_ret_t, rmw_get_gid_for_publisher, const rmw_publisher_t *, rmw_gid_t *) \
  F(rcl_ret_t, rmw_topic_endpoint_info_array_fini, rmw_topic_endpoint_info_array_t *, rcutils_allocator_t *) \
  F(rcl_ret_t, rcl_init_options_init, rcl_init_options_t *, rcutils_allocator_t) \
  F(rcl_ret_t, rcl_init_options_set_domain_id, rcl_init_options_t *, size_t) \
  F(rcl_ret_t, rcl_init_options_fini, rcl_init_options_t *) \
  F(rcl_ret_t, rcl_init, int, const char *const *, const rcl_init_options_t *, rcl_context_t *) \
  F(rcl_ret_t, rcl_shutdown, rcl_context_t *) \
  F(rcl_ret_t, rcl_context_fini, rcl_context_t *) \
  F(rcl_node_options_t, rcl_node_get_default_options, void) \
  F(rcl_ret_t, rcl_node_init, rcl_node_t *, const char *, const char *, rcl_context_t *, const rcl_node_options_t *) \
  F(rcl_ret_t, rcl_node_fini, rcl_node_t *) \
  F(rcl_ret_t, rcl_get_publishers_info_by_topic, const rcl_node_t *, rcutils_allocator_t *, const char *, bool, rmw_topic_endpoint_info_array_t *) \
  F(rcl_publisher_options_t, rcl_publisher_get_default_options, void) \
  F(rcl_ret_t, rcl_publisher_init, rcl_publisher_t *, const rcl_node_t *, const rosidl_message_type_support_t *, const char *, const rcl_publisher_options_t *) \
  F(rcl_ret_t, rcl_publisher_fini, rcl_publisher_t *, rcl_node_t *) \
  F(rmw_publisher_t *, rcl_publisher_get_rmw_handle, const rcl_publisher_t *) \
  F(rcl_ret_t, rcl_publisher_get_subscription_count, const rcl_publisher_t *, size_t *) \
  F(rcl_ret_t, rcl_publisher_wait_for_all_acked, const rcl_publisher_t *, int64_t) \
  F(rcl_ret_t, rcl_publish_serialized_message, const rcl_publisher_t *, const rcutils_uint8_array_t *, rmw_publisher_allocation_t *) \
  F(rcl_subscription_options_t, rcl_subscription_get_default_options, void) \
  F(rcl_ret_t, rcl_subscription_init, rcl_subscription_t *, const rcl_node_t *, const rosidl_message_type_support_t *, const char *, const rcl_subscription_options_t *) \
  F(rcl_ret_t, rcl_subscription_fini, rcl_subscription_t *, rcl_node_t *) \
  F(rcl_ret_t, rcl_subscription_get_publisher_count, const rcl_subscription_t *, size_t *) \
  F(rcl_ret_t, rcl_subscription_set_on_new_message_callback, const rcl_subscription_t *, rcl_event_callback_t, const void *) \
  F(rcl_ret_t, rcl_take_serialized_message, const rcl_subscription_t *, rcutils_uint8_array_t *, rmw_message_info_t *, rmw_subscription_allocation_t *) \
  F(rcl_ret_t, rcl_publisher_event_init, rcl_event_t *, const rcl_publisher_t *, rcl_publisher_event_type_t) \
  F(rcl_ret_t, rcl_subscription_event_init, rcl_event_t *, const rcl_subscription_t *, rcl_subscription_event_type_t) \
  F(rcl_ret_t, rcl_event_fini, rcl_event_t *) \
  F(rcl_ret_t, rcl_event_set_callback, const rcl_event_t *, rcl_event_callback_t, const void *) \
  F(rcl_ret_t, rcl_take_event, const rcl_event_t *, void *) \
  F(rcl_service_options_t, rcl_service_get_default_options, void) \
  F(rcl_ret_t, rcl_service_init, rcl_service_t *, const rcl_node_t *, const rosidl_service_type_support_t *, const char *, const rcl_service_options_t *) \
  F(rcl_ret_t, rcl_service_fini, rcl_service_t *, rcl_node_t *) \
  F(rcl_ret_t, rcl_service_set_on_new_request_callback, const rcl_service_t *, rcl_event_callback_t, const void *) \
  F(rcl_ret_t, rcl_take_request, const rcl_service_t *, rmw_request_id_t *, void *) \
  F(rcl_ret_t, rcl_send_response, const rcl_service_t *, rmw_request_id_t *, void *) \
  F(rcl_client_options_t, rcl_client_get_default_options, void) \
  F(rcl_ret_t, rcl_client_init, rcl_client_t *, const rcl_node_t *, const rosidl_service_type_support_t *, const char *, const rcl_client_options_t *) \
  F(rcl_ret_t, rcl_client_fini, rcl_client_t *, rcl_node_t *) \
  F(rcl_ret_t, rcl_client_set_on_new_response_callback, const rcl_client_t *, rcl_event_callback_t, const void *) \
  F(rcl_ret_t, rcl_service_server_is_available, const rcl_node_t *, const rcl_client_t *, bool *) \
  F(rcl_ret_t, rcl_send_request, const rcl_client_t *, const void *, int64_t *) \
  F(rcl_ret_t, rcl_take_response, const rcl_client_t *, rmw_request_id_t *, void *)

#ifdef DRKF_ROS_HEADERS
#define REDECLARE(result, name, ...) _Static_assert(__builtin_types_compatible_p(__typeof__(name), result(__VA_ARGS__)), #name);
ROS_FUNCTIONS(REDECLARE)
#endif

// These hold for the declarations above and for the distro's alike. The bridge is not used on 32 bits.
#if UINTPTR_MAX == UINT64_MAX
#define AT(type, field, offset) _Static_assert(offsetof(type, field) == offset, #type "." #field)
#define SIZE(type, size) _Static_assert(sizeof(type) == size, #type)
#define FITS(type) _Static_assert(sizeof(type) <= ROOM, #type)
// A structure of more than 16 bytes is returned through the caller's storage, which may therefore be larger.
#define RETURNED(type, most) _Static_assert(sizeof(type) > 16 && sizeof(type) <= most, #type)
FITS(rcl_context_t);
FITS(rcl_init_options_t);
FITS(rcl_node_t);
FITS(rcl_publisher_t);
FITS(rcl_subscription_t);
FITS(rcl_service_t);
FITS(rcl_client_t);
FITS(rcl_event_t);
RETURNED(rcl_node_options_t, ROOM);
RETURNED(rcutils_error_string_t, ROOM);
RETURNED(rcl_publisher_options_t, 88 + ROOM);
RETURNED(rcl_subscription_options_t, 88 + ROOM);
RETURNED(rcl_service_options_t, 88 + ROOM);
RETURNED(rcl_client_options_t, 88 + ROOM);
AT(rcl_publisher_options_t, qos, 0);
AT(rcl_subscription_options_t, qos, 0);
AT(rcl_service_options_t, qos, 0);
AT(rcl_client_options_t, qos, 0);
SIZE(rcutils_allocator_t, 40);
SIZE(rcutils_uint8_array_t, 64);
AT(rcutils_uint8_array_t, buffer, 0);
AT(rcutils_uint8_array_t, buffer_length, 8);
AT(rcutils_uint8_array_t, buffer_capacity, 16);
AT(rcutils_uint8_array_t, allocator, 24);
SIZE(rmw_qos_profile_t, 88);
AT(rmw_qos_profile_t, history, 0);
AT(rmw_qos_profile_t, depth, 8);
AT(rmw_qos_profile_t, reliability, 16);
AT(rmw_qos_profile_t, durability, 20);
AT(rmw_qos_profile_t, lifespan, 40);
SIZE(rmw_gid_t, 24);
AT(rmw_gid_t, data, 8);
SIZE(rmw_request_id_t, 24);
AT(rmw_request_id_t, sequence_number, 16);
_Static_assert(sizeof(rmw_message_info_t) <= 56 + ROOM, "rmw_message_info_t");
AT(rmw_message_info_t, publisher_gid, 32);
SIZE(rmw_qos_incompatible_event_status_t, 12);
AT(rmw_qos_incompatible_event_status_t, last_policy_kind, 8);
SIZE(rmw_message_lost_status_t, 16);
AT(rmw_message_lost_status_t, total_count, 0);
SIZE(rmw_topic_endpoint_info_array_t, 16);
AT(rmw_topic_endpoint_info_array_t, info_array, 8);
SIZE(rmw_topic_endpoint_info_t, 168);
AT(rmw_topic_endpoint_info_t, node_name, 0);
AT(rmw_topic_endpoint_info_t, node_namespace, 8);
AT(rmw_topic_endpoint_info_t, topic_type, 16);
AT(rmw_topic_endpoint_info_t, endpoint_gid, 64);
AT(rmw_topic_endpoint_info_t, qos_profile, 80);
#endif

#endif
