// A ROS 2 peer on Cyclone DDS that behaves as Humble's rmw_cyclonedds does.
//
// It reads one command a line, with words split by tabs, until its input ends:
//
//   advertise TOPIC                       make a PointStamped writer; answers once it is matched
//   point TOPIC SEC NANOSEC FRAME X Y Z   publish on it
//   odometry TOPIC | array TOPIC          subscribe; answers once it is matched
//   set NODE NAME TYPE VALUE...           call set_parameters from a new client
//
// It prints one JSON object a line, whose "key" says what it is.
#define _POSIX_C_SOURCE 200809L
#include <dds/dds.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ros.h"

enum { MAX_WORDS = 256, MAX_WRITERS = 16, NAME_SIZE = 256 };
enum { TYPE_BOOL = 1, TYPE_INTEGER, TYPE_DOUBLE, TYPE_STRING, TYPE_DOUBLE_ARRAY = 8 };

static const dds_duration_t patience = DDS_SECS(20);
static dds_entity_t participant;

static void fail(const char *what) {
  fprintf(stderr, "peer: %s\n", what);
  exit(1);
}

static dds_entity_t check(dds_entity_t result) {
  if (result < 0) fail(dds_strretcode(result));
  return result;
}

// Output. Listeners print from Cyclone's threads, so a line holds the lock on stdout.

static void begin(const char *kind, const char *name) {
  flockfile(stdout);
  printf("{\"key\": \"%s %s\"", kind, name);
}

static void end(void) {
  puts("}");
  fflush(stdout);
  funlockfile(stdout);
}

static void print_text(const char *field, const char *text) {
  printf(", \"%s\": \"", field);
  for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
    if (*c < ' ' || *c == '"' || *c == '\\') printf("\\u%04x", *c);
    else putchar(*c);
  }
  putchar('"');
}

static void print_numbers(const char *field, const double *values, uint32_t count) {
  printf(", \"%s\": [", field);
  for (uint32_t i = 0; i < count; i++) printf("%s%.17g", i ? ", " : "", values[i]);
  putchar(']');
}

static void print_odometry(const char *topic, const void *sample) {
  const nav_msgs_msg_dds__Odometry_ *m = sample;
  begin("odometry", topic);
  printf(", \"sec\": %" PRId32 ", \"nanosec\": %" PRIu32, m->stamped.sec, m->stamped.nanosec);
  print_text("frame", m->stamped.frame_id);
  print_text("child", m->child_frame_id);
  print_numbers("pose", m->pose, 7);
  print_numbers("poseCovariance", m->pose_covariance, 36);
  print_numbers("twist", m->twist, 6);
  print_numbers("twistCovariance", m->twist_covariance, 36);
  end();
}

static void print_array(const char *topic, const void *sample) {
  const std_msgs_msg_dds__Float64MultiArray_ *m = sample;
  begin("array", topic);
  print_numbers("data", m->data._buffer, m->data._length);
  end();
}

static void print_nodes(const char *topic, const void *sample) {
  const rmw_dds_common_msg_dds__ParticipantEntitiesInfo_ *m = sample;
  (void)topic;
  for (uint32_t i = 0; i < m->nodes._length; i++) {
    const rmw_dds_common_msg_dds__Node *n = &m->nodes._buffer[i];
    char name[2 * NAME_SIZE];
    snprintf(name, sizeof name, "%s/%s", strcmp(n->node_namespace, "/") ? n->node_namespace : "", n->node_name);
    begin("node", name);
    end();
  }
}

// Endpoints.

struct printer {
  void (*print)(const char *topic, const void *sample);
  char topic[NAME_SIZE];
};

static void on_data(dds_entity_t reader, void *arg) {
  const struct printer *p = arg;
  dds_sample_info_t info;
  for (void *sample = NULL; dds_take(reader, &sample, &info, 1, 1) == 1; sample = NULL) {
    if (info.valid_data) p->print(p->topic, sample);
    dds_return_loan(reader, &sample, 1);
  }
}

static dds_entity_t topic(const dds_topic_descriptor_t *type, const char *prefix, const char *name, const char *suffix) {
  char full[2 * NAME_SIZE];
  snprintf(full, sizeof full, "%s%s%s", prefix, name, suffix);
  return check(dds_create_topic(participant, type, full, NULL, NULL));
}

static dds_qos_t *reliable(dds_durability_kind_t durability) {
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, DDS_RELIABILITY_RELIABLE, patience);
  dds_qset_history(qos, DDS_HISTORY_KEEP_ALL, 0);
  dds_qset_durability(qos, durability);
  return qos;
}

static dds_entity_t printing_reader(dds_entity_t from, const dds_qos_t *qos, const char *name,
                                    void (*print)(const char *, const void *)) {
  struct printer *p = calloc(1, sizeof *p);
  if (!p) fail("out of memory");
  p->print = print;
  snprintf(p->topic, sizeof p->topic, "%s", name);
  dds_listener_t *listener = dds_create_listener(p);
  dds_lset_data_available(listener, on_data);
  dds_entity_t reader = check(dds_create_reader(participant, from, qos, listener));
  dds_delete_listener(listener);
  return reader;
}

static void await_match(dds_entity_t endpoint, dds_return_t (*matched)(dds_entity_t, dds_instance_handle_t *, size_t)) {
  for (dds_time_t deadline = dds_time() + patience; check(matched(endpoint, NULL, 0)) == 0; dds_sleepfor(DDS_USECS(200))) {
    if (dds_time() > deadline) fail("nothing matched");
  }
}

static void join_graph(void) {
  dds_entity_t info = topic(&rmw_dds_common_msg_dds__ParticipantEntitiesInfo__desc, "", "ros_discovery_info", "");
  dds_qos_t *qos = reliable(DDS_DURABILITY_TRANSIENT_LOCAL);
  printing_reader(info, qos, "", print_nodes);
  rmw_dds_common_msg_dds__Node self = {.node_namespace = "/", .node_name = "cyclone_peer"};
  rmw_dds_common_msg_dds__ParticipantEntitiesInfo_ m = {.nodes = {._length = 1, ._buffer = &self}};
  dds_guid_t guid;
  check(dds_get_guid(participant, &guid));
  memcpy(m.participant.data, guid.v, sizeof guid.v);
  check(dds_write(check(dds_create_writer(participant, info, qos, NULL)), &m));
  dds_delete_qos(qos);
}

// Commands.

static struct {
  char topic[NAME_SIZE];
  dds_entity_t writer;
} writers[MAX_WRITERS];
static int writer_count;

static void answer_matched(const char *name) {
  begin("matched", name);
  end();
}

static void advertise(const char *name) {
  if (writer_count == MAX_WRITERS) fail("too many writers");
  dds_qos_t *qos = reliable(DDS_DURABILITY_VOLATILE);
  dds_entity_t writer = check(dds_create_writer(participant, topic(&geometry_msgs_msg_dds__PointStamped__desc, "rt", name, ""), qos, NULL));
  dds_delete_qos(qos);
  snprintf(writers[writer_count].topic, NAME_SIZE, "%s", name);
  writers[writer_count++].writer = writer;
  await_match(writer, dds_get_matched_subscriptions);
  answer_matched(name);
}

static void publish_point(char **w) {
  geometry_msgs_msg_dds__PointStamped_ m = {{atoi(w[1]), (uint32_t)atol(w[2]), w[3]}, atof(w[4]), atof(w[5]), atof(w[6])};
  for (int i = 0; i < writer_count; i++) {
    if (strcmp(writers[i].topic, w[0]) == 0) {
      check(dds_write(writers[i].writer, &m));
      return;
    }
  }
  fail("that topic was not advertised");
}

static void subscribe(const dds_topic_descriptor_t *type, const char *name, void (*print)(const char *, const void *)) {
  dds_qos_t *qos = reliable(DDS_DURABILITY_VOLATILE);
  await_match(printing_reader(topic(type, "rt", name, ""), qos, name, print), dds_get_matched_publications);
  dds_delete_qos(qos);
  answer_matched(name);
}

// Every client of a service gets every reply, and keeps its own.
static void await_reply(dds_entity_t reader, const char *node, const rcl_interfaces_srv_dds__SetParameters_Request_ *request) {
  for (dds_time_t deadline = dds_time() + patience; dds_time() < deadline; dds_sleepfor(DDS_MSECS(1))) {
    void *sample = NULL;
    dds_sample_info_t info;
    if (check(dds_take(reader, &sample, &info, 1, 1)) == 0) continue;
    const rcl_interfaces_srv_dds__SetParameters_Response_ *m = sample;
    bool ours = info.valid_data && m->client == request->client && m->number == request->number;
    if (ours) {
      if (m->results._length != 1) fail("the reply does not have one result");
      begin("result", node);
      printf(", \"successful\": %s", m->results._buffer[0].successful ? "true" : "false");
      print_text("reason", m->results._buffer[0].reason);
      end();
    }
    dds_return_loan(reader, &sample, 1);
    if (ours) return;
  }
  fail("no reply came");
}

static void set_parameter(char **w, int count) {
  static unsigned clients;
  double numbers[MAX_WORDS];
  rcl_interfaces_srv_dds__Parameter p = {.name = w[1], .type = (uint8_t)atoi(w[2]), .string_value = ""};
  for (int i = 3; i < count; i++) numbers[i - 3] = atof(w[i]);
  switch (p.type) {
    case TYPE_BOOL: p.bool_value = strcmp(w[3], "true") == 0; break;
    case TYPE_INTEGER: p.integer_value = atoll(w[3]); break;
    case TYPE_DOUBLE: p.double_value = numbers[0]; break;
    case TYPE_STRING: p.string_value = w[3]; break;
    case TYPE_DOUBLE_ARRAY:
      p.double_array_value._buffer = numbers;
      p.double_array_value._length = (uint32_t)count - 3;
      break;
    default: fail("that type of parameter is not supported");
  }

  char id[64];
  snprintf(id, sizeof id, "clientid= 1.10.%x;", ++clients);
  dds_qos_t *qos = reliable(DDS_DURABILITY_VOLATILE);
  dds_qset_userdata(qos, id, strlen(id));
  dds_entity_t writer = check(dds_create_writer(
      participant, topic(&rcl_interfaces_srv_dds__SetParameters_Request__desc, "rq", w[0], "/set_parametersRequest"), qos, NULL));
  dds_entity_t reader = check(dds_create_reader(
      participant, topic(&rcl_interfaces_srv_dds__SetParameters_Response__desc, "rr", w[0], "/set_parametersReply"), qos, NULL));
  dds_delete_qos(qos);
  await_match(writer, dds_get_matched_subscriptions);
  await_match(reader, dds_get_matched_publications);

  rcl_interfaces_srv_dds__SetParameters_Request_ request = {.number = 1, .parameters = {._length = 1, ._buffer = &p}};
  check(dds_get_instance_handle(writer, &request.client));
  check(dds_write(writer, &request));
  await_reply(reader, w[0], &request);
  check(dds_delete(reader));
  check(dds_delete(writer));
}

static int split(char *line, char **words) {
  int count = 0;
  line[strcspn(line, "\n")] = '\0';
  while (line && count < MAX_WORDS) {
    words[count++] = line;
    if ((line = strchr(line, '\t'))) *line++ = '\0';
  }
  return count;
}

int main(void) {
  const char *domain = getenv("ROS_DOMAIN_ID");
  if (!domain || !getenv("CYCLONEDDS_URI")) fail("ROS_DOMAIN_ID and CYCLONEDDS_URI must keep this peer to a private domain");
  participant = check(dds_create_participant((dds_domainid_t)atoi(domain), NULL, NULL));
  join_graph();

  char line[16384], *w[MAX_WORDS];
  while (fgets(line, sizeof line, stdin)) {
    int count = split(line, w);
    if (count == 2 && strcmp(w[0], "advertise") == 0) advertise(w[1]);
    else if (count == 8 && strcmp(w[0], "point") == 0) publish_point(w + 1);
    else if (count == 2 && strcmp(w[0], "odometry") == 0) subscribe(&nav_msgs_msg_dds__Odometry__desc, w[1], print_odometry);
    else if (count == 2 && strcmp(w[0], "array") == 0) subscribe(&std_msgs_msg_dds__Float64MultiArray__desc, w[1], print_array);
    else if (count >= 5 && strcmp(w[0], "set") == 0) set_parameter(w + 1, count - 1);
    else fail("unknown command");
  }
  check(dds_delete(participant));
  return 0;
}
