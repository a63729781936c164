//go:build cgo

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/log/Log.hpp>
#include <fastdds/dds/publisher/DataWriterListener.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/dds/topic/Topic.hpp>
#include <fastdds/dds/topic/TypeSupport.hpp>

#include "../inbox/slot.h"
#include "udp.hpp"
#include "versions.hpp"

namespace {

constexpr int64_t kMillisecond = 1000000, kSecond = 1000 * kMillisecond;

// Shorter than the defaults of 3 s, with which tools take seconds to find a node.
constexpr int64_t kAnnouncementPeriod = 500 * kMillisecond, kHeartbeatPeriod = 100 * kMillisecond;

// A request to resend a sample this new is left for the next heartbeat. At zero, a timer wakes a thread for every sample.
constexpr int64_t kNackSuppression = 50 * kMillisecond;

// How many processes on each peer host are sent announcements.
constexpr uint32_t kProcessesPerPeer = 32;

// The default of 4 is too few for a robot with Ethernet, Wi-Fi, a VPN, containers and loopback.
constexpr size_t kAddressesPerHost = 8;

// Samples are taken as they come, so a reader's history only holds those that
// wait behind one being resent. It is deep so that they are not pushed out.
constexpr int32_t kMinReaderDepth = 2000;

Duration duration(int64_t ns) { return Duration(static_cast<int32_t>(ns / kSecond), static_cast<uint32_t>(ns % kSecond)); }

shim_sample_id to_shim(const rtps::SampleIdentity &id) {
  return {::to_shim(id.writer_guid()), static_cast<int64_t>(id.sequence_number().to64long())};
}

rtps::SampleIdentity from_shim(const shim_sample_id &id) {
  rtps::SampleIdentity out;
  std::memcpy(out.writer_guid().guidPrefix.value, id.guid.bytes, 12);
  std::memcpy(out.writer_guid().entityId.value, id.guid.bytes + 12, 4);
  out.sequence_number(rtps::SequenceNumber_t(static_cast<int32_t>(id.sequence >> 32), static_cast<uint32_t>(id.sequence)));
  return out;
}

// Runs f, and gives failure in place of an exception, which must not unwind into Go.
template <class T, class F>
T guarded(T failure, F f) {
  try {
    return f();
  } catch (const std::exception &e) {
    std::cerr << "Fast DDS: " << e.what() << std::endl;
    return failure;
  }
}

// Fast DDS's own log goes to standard output, in colour even into a file.
struct PlainLog : dcps::LogConsumer {
  void Consume(const dcps::Log::Entry &entry) override {
    std::cerr << "[Fast DDS] [" + std::string(entry.context.category) + "]: " + entry.message + "\n";
  }
};

rtps::Locator_t locator(const char *address) {
  rtps::Locator_t out;
  rtps::IPLocator::setIPv4(out, address);
  return out;
}

// UDP takes the place of the built-in transports, because their shared memory
// silently carries nothing between processes of different users. Transports that
// the user chose stay, unless the participant must keep to loopback.
void set_transports(dcps::DomainParticipantQos &qos, bool loopback) {
  auto &transport = qos.transport();
  bool chosen = !transport.use_builtin_transports || (kReadsBuiltinTransports && std::getenv("FASTDDS_BUILTIN_TRANSPORTS"));
  if (!chosen || loopback) {
    auto udp = std::make_shared<net::UDPv4TransportDescriptor>();
    udp->maxInitialPeersRange = kProcessesPerPeer;
    udp->sendBufferSize = transport.send_socket_buffer_size;
    udp->receiveBufferSize = transport.listen_socket_buffer_size;
    if (loopback) {
      udp->interfaceWhiteList.emplace_back("127.0.0.1");
      transport.user_transports.clear();
    }
    transport.use_builtin_transports = false;
    transport.user_transports.push_back(udp);
  }
  for (auto &descriptor : transport.user_transports) {
    if (auto udp = std::dynamic_pointer_cast<net::UDPv4TransportDescriptor>(descriptor)) descriptor = never_blocking(udp);
  }
}

void set_discovery(dcps::DomainParticipantQos &qos, const shim_config &config) {
  auto &builtin = qos.wire_protocol().builtin;
  builtin.discovery_config.leaseDuration_announcementperiod = duration(kAnnouncementPeriod);
  builtin.readerHistoryMemoryPolicy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  builtin.writerHistoryMemoryPolicy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  if (!config.multicast) {
    // With both lists empty Fast DDS would add its multicast default. Given a port, it
    // takes the first free one from there. Left to itself, it counts every participant that
    // the process ever had, and so drifts out of the range that peers announce to.
    auto &wire = qos.wire_protocol();
    uint32_t first = wire.port.getUnicastPort(config.domain, 0);
    builtin.metatrafficMulticastLocatorList.clear();
    builtin.metatrafficUnicastLocatorList.push_back(rtps::Locator_t(first));
    wire.default_unicast_locator_list.push_back(rtps::Locator_t(first + 1));
  }
  for (char **peer = config.peers; *peer; ++peer) builtin.initialPeersList.push_back(locator(*peer));
  if (config.multicast && *config.peers) {
    rtps::Locator_t group = locator("239.255.0.1");
    group.port = qos.wire_protocol().port.getMulticastPort(config.domain);
    builtin.initialPeersList.push_back(group);
  }
  auto &most_addresses = qos.allocation().locators.max_unicast_locators;
  most_addresses = std::max(most_addresses, kAddressesPerHost);
  if (config.alone) qos.allocation().participants = decltype(qos.allocation().participants)::fixed_size_configuration(1);
}

// A node hears its own /tf, which Fast DDS can hand over without a packet. But two participants that it takes for
// one process now and then never match, from 2.14 on. So each after the first poses as a process of its own.
class Identities {
 public:
  void note(const rtps::GuidPrefix_t &prefix) {
    if (first_ == rtps::GuidPrefix_t::unknown()) first_ = prefix;
  }

  // A prefix has two bytes each for the vendor, the host, the process id and a random number, and then four for a count.
  void set_apart(rtps::GuidPrefix_t &prefix) {
    if (first_ == rtps::GuidPrefix_t::unknown() || prefix != rtps::GuidPrefix_t::unknown()) return;
    prefix = first_;
    ++made_;
    prefix.value[6] ^= made_ & 0xff;
    prefix.value[7] ^= made_ >> 8;
  }

 private:
  rtps::GuidPrefix_t first_;
  uint16_t made_ = 0;
} identities;

dcps::DomainParticipantQos participant_qos(dcps::DomainParticipantFactory *factory, const shim_config &config) {
  factory->load_profiles();
  deliver_data_in_process();
  dcps::DomainParticipantQos qos = factory->get_default_participant_qos();
  identities.set_apart(qos.wire_protocol().prefix);
  set_transports(qos, config.loopback);
  set_discovery(qos, config);
  std::string user_data = std::string("enclave=") + config.enclave + ";";
  qos.user_data().data_vec({user_data.begin(), user_data.end()});
  qos.name(config.enclave);
  // Ours go first: the first property of a name counts.
  auto &properties = qos.properties().properties();
  for (char **p = config.properties; *p; p += 2) properties.emplace(properties.begin(), p[0], p[1]);
  return qos;
}

template <class Qos>
Qos endpoint_qos(const shim_spec &spec, int32_t depth) {
  Qos qos;
  qos.reliability().kind = spec.reliable ? dcps::RELIABLE_RELIABILITY_QOS : dcps::BEST_EFFORT_RELIABILITY_QOS;
  qos.durability().kind = spec.transient_local ? dcps::TRANSIENT_LOCAL_DURABILITY_QOS : dcps::VOLATILE_DURABILITY_QOS;
  qos.history().kind = dcps::KEEP_LAST_HISTORY_QOS;
  qos.history().depth = depth;
  auto &limits = qos.resource_limits();
  limits.max_instances = 1;
  limits.max_samples = limits.max_samples_per_instance = depth;
  limits.allocated_samples = 1;
  qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  qos.data_sharing().off();
  qos.user_data().data_vec({spec.user_data, spec.user_data + std::strlen(spec.user_data)});
  return qos;
}

dcps::DataWriterQos writer_qos(const shim_spec &spec) {
  auto qos = endpoint_qos<dcps::DataWriterQos>(spec, spec.depth);
  qos.publish_mode().kind = dcps::SYNCHRONOUS_PUBLISH_MODE;
  heartbeat_period(qos) = duration(kHeartbeatPeriod);
  if (!spec.manual_heartbeat && !spec.transient_local) {
    nack_suppression(qos) = duration(kNackSuppression);
    // Otherwise every sample of a stream carries a heartbeat, which every reliable subscriber answers.
    qos.reliable_writer_qos().disable_heartbeat_piggyback = true;
  }
  if (spec.lifespan_ns > 0) qos.lifespan().duration = duration(spec.lifespan_ns);
  // On such a writer, asserting liveliness sends a heartbeat.
  if (spec.manual_heartbeat) qos.liveliness().kind = dcps::MANUAL_BY_TOPIC_LIVELINESS_QOS;
  return qos;
}

}  // namespace

struct shim_participant {
  Discovery discovery;
  dcps::DomainParticipant *participant = nullptr;
  dcps::Publisher *publisher = nullptr;
  dcps::Subscriber *subscriber = nullptr;

  struct SharedTopic {
    dcps::Topic *topic = nullptr;
    int users = 0;
  };
  std::map<std::string, SharedTopic> topics;

  dcps::Topic *acquire(const shim_spec &spec) {
    SharedTopic &shared = topics[spec.topic];
    if (!shared.topic) {
      if (participant->find_type(spec.type).empty()) dcps::TypeSupport(new OpaqueType(spec.type)).register_type(participant);
      shared.topic = participant->create_topic(spec.topic, spec.type, dcps::TOPIC_QOS_DEFAULT);
    }
    if (shared.topic) ++shared.users;
    return shared.topic;
  }

  void release(dcps::Topic *topic) {
    auto shared = topics.find(topic->get_name());
    if (--shared->second.users > 0) return;
    topics.erase(shared);
    participant->delete_topic(topic);
  }
};

// A writer or a reader, and its listener.
struct shim_endpoint : dcps::DataWriterListener, dcps::DataReaderListener {
  uintptr_t owner = 0;
  inbox_slot *slot = nullptr;
  dcps::Topic *topic = nullptr;
  dcps::DataWriter *writer = nullptr;
  dcps::DataReader *reader = nullptr;

  void on_publication_matched(dcps::DataWriter *, const dcps::PublicationMatchedStatus &s) override {
    goMatched(owner, to_shim(rtps::iHandle2GUID(s.last_subscription_handle)), s.current_count_change >= 0);
  }
  void on_subscription_matched(dcps::DataReader *, const dcps::SubscriptionMatchedStatus &s) override {
    goMatched(owner, to_shim(rtps::iHandle2GUID(s.last_publication_handle)), s.current_count_change >= 0);
  }
  void on_offered_incompatible_qos(dcps::DataWriter *, const dcps::OfferedIncompatibleQosStatus &s) override {
    goIncompatible(owner, s.last_policy_id);
  }
  void on_requested_incompatible_qos(dcps::DataReader *, const dcps::RequestedIncompatibleQosStatus &s) override {
    goIncompatible(owner, s.last_policy_id);
  }
  void on_sample_lost(dcps::DataReader *, const dcps::SampleLostStatus &s) override { goLost(owner, s.total_count_change); }

  void on_data_available(dcps::DataReader *from) override {
    static thread_local Payload payload;  // keeps its buffer
    dcps::SampleInfo info;
    while (ok(from->take_next_sample(&payload, &info))) {
      if (!info.valid_data) continue;
      shim_sample_id ids[] = {to_shim(info.sample_identity), to_shim(info.related_sample_identity)};
      slot->post(slot, ids, sizeof ids, payload.received.data(), payload.received.size());
    }
  }
};

bool shim_has_security(void) { return HAVE_SECURITY; }

const char *shim_version(void) { return kVersion; }

shim_participant *shim_open(shim_config *config, uintptr_t owner, shim_guid *guid) {
  return guarded<shim_participant *>(nullptr, [&]() -> shim_participant * {
    static std::once_flag log_to_stderr;
    std::call_once(log_to_stderr, [] {
      dcps::Log::ClearConsumers();
      dcps::Log::RegisterConsumer(std::make_unique<PlainLog>());
    });
    static std::mutex opening;  // guards identities
    std::lock_guard<std::mutex> lock(opening);
    auto p = std::make_unique<shim_participant>();
    p->discovery.owner = owner;
    auto *factory = dcps::DomainParticipantFactory::get_instance();
    p->participant = factory->create_participant(config->domain, participant_qos(factory, *config), &p->discovery,
                                                 dcps::StatusMask::none());
    if (!p->participant) {
      dcps::Log::Flush();
      return nullptr;
    }
    p->publisher = p->participant->create_publisher(dcps::PUBLISHER_QOS_DEFAULT);
    p->subscriber = p->participant->create_subscriber(dcps::SUBSCRIBER_QOS_DEFAULT);
    if (!p->publisher || !p->subscriber) {
      shim_close(p.release());
      return nullptr;
    }
    if (!*config->properties) identities.note(p->participant->guid().guidPrefix);  // A secured one's is a hash.
    *guid = to_shim(p->participant->guid());
    return p.release();
  });
}

void shim_rescan_interfaces(shim_participant *p) {
  // Setting the QoS is the one public way to refresh the process's list of interfaces.
  if (kCachesInterfaces) guarded(false, [&] { return ok(p->participant->set_qos(dcps::DomainParticipantQos(p->participant->get_qos()))); });
}

bool shim_close(shim_participant *p) {
  return guarded(false, [&] {
    p->participant->delete_contained_entities();
    if (!ok(dcps::DomainParticipantFactory::get_instance()->delete_participant(p->participant))) return false;
    delete p;
    return true;
  });
}

shim_endpoint *shim_create(shim_participant *p, shim_spec *spec, uintptr_t owner, shim_guid *guid) {
  return guarded<shim_endpoint *>(nullptr, [&]() -> shim_endpoint * {
    auto e = std::make_unique<shim_endpoint>();
    e->owner = owner;
    e->slot = static_cast<inbox_slot *>(spec->slot);
    e->topic = p->acquire(*spec);
    if (e->topic && spec->writer) {
      e->writer = p->publisher->create_datawriter(e->topic, writer_qos(*spec), e.get());
    } else if (e->topic) {
      auto qos = endpoint_qos<dcps::DataReaderQos>(*spec, std::max(spec->depth, kMinReaderDepth));
      e->reader = p->subscriber->create_datareader(e->topic, qos, e.get());
    }
    if (!e->writer && !e->reader) {
      if (e->topic) p->release(e->topic);
      dcps::Log::Flush();
      return nullptr;
    }
    *guid = to_shim(e->writer ? e->writer->guid() : e->reader->guid());
    return e.release();
  });
}

bool shim_destroy(shim_participant *p, shim_endpoint *e) {
  return guarded(false, [&] {
    if (!ok(e->writer ? p->publisher->delete_datawriter(e->writer) : p->subscriber->delete_datareader(e->reader))) return false;
    p->release(e->topic);
    delete e;
    return true;
  });
}

int64_t shim_write(shim_endpoint *e, uint8_t *data, uint32_t size, shim_sample_id related) {
  return guarded<int64_t>(-1, [&]() -> int64_t {
    Payload payload{data, size, {}};
    rtps::WriteParams params;
    if (related.sequence != 0) params.related_sample_identity(from_shim(related));
    if (!write_payload(e->writer, &payload, params)) return -1;
    return to_shim(params.sample_identity()).sequence;
  });
}

bool shim_heartbeat(shim_endpoint *e) {
  return guarded(false, [&] { return ok(e->writer->assert_liveliness()); });
}

void shim_flush(shim_endpoint *e, int64_t timeout_ns) {
  guarded(false, [&] { return ok(e->writer->wait_for_acknowledgments(duration(timeout_ns))); });
}
