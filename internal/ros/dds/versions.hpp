// Everything that differs between Fast DDS 2.x and 3.x.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/topic/TopicDataType.hpp>

#ifdef DRKF_FASTDDS3
#include <fastdds/LibrarySettings.hpp>
#include <fastdds/config.hpp>
#include <fastdds/dds/builtin/topic/PublicationBuiltinTopicData.hpp>
#include <fastdds/dds/builtin/topic/SubscriptionBuiltinTopicData.hpp>
#include <fastdds/rtps/common/WriteParams.hpp>
#include <fastdds/rtps/transport/ChainingTransport.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.hpp>
#include <fastdds/utils/IPLocator.hpp>
namespace rtps = eprosima::fastdds::rtps;
using Duration = eprosima::fastdds::dds::Duration_t;
#else
#include <fastdds/rtps/common/WriteParams.h>
#include <fastdds/rtps/transport/ChainingTransport.h>
#include <fastdds/rtps/transport/ChainingTransportDescriptor.h>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/config.h>
#include <fastrtps/utils/IPLocator.h>
#include <fastrtps/xmlparser/XMLProfileManager.h>
namespace rtps = eprosima::fastrtps::rtps;
using Duration = eprosima::fastrtps::Duration_t;
#endif

#include "shim.h"

namespace dcps = eprosima::fastdds::dds;
namespace net = eprosima::fastdds::rtps;

// A serialized message, encapsulation header included. Outgoing bytes are
// borrowed through data; incoming ones are copied into received.
struct Payload {
  const uint8_t *data = nullptr;
  uint32_t size = 0;
  std::vector<uint8_t> received;

  bool copy_to(rtps::SerializedPayload_t &out) const {
    if (size < 4 || size > out.max_size) return false;
    std::memcpy(out.data, data, size);
    out.length = size;
    out.encapsulation = data[1] & 1 ? CDR_LE : CDR_BE;
    return true;
  }

  bool copy_from(const rtps::SerializedPayload_t &in) {
    received.assign(in.data, in.data + in.length);
    return true;
  }
};

// Buffers start at this size and grow as needed.
constexpr uint32_t kInitialPayloadSize = 256;

inline shim_guid to_shim(const rtps::GUID_t &guid) {
  shim_guid out;
  std::memcpy(out.bytes, guid.guidPrefix.value, 12);
  std::memcpy(out.bytes + 12, guid.entityId.value, 4);
  return out;
}

template <class Name, class Qos>
void report_peer(uintptr_t owner, const rtps::GUID_t &guid, bool alive, bool writer, const Name &topic,
                 const Name &type, const Qos &reliability, const dcps::UserDataQosPolicy &user_data) {
  std::string topic_name = topic.to_string(), type_name = type.to_string();
  std::string text(user_data.data_vec().begin(), user_data.data_vec().end());
  shim_peer peer{to_shim(guid),     alive,            writer,      reliability.kind == dcps::RELIABLE_RELIABILITY_QOS,
                 topic_name.data(), type_name.data(), text.data(), text.size()};
  goPeer(owner, &peer);
}

#ifdef DRKF_FASTDDS3

constexpr const char *kVersion = FASTDDS_VERSION_STR;
constexpr bool kCachesInterfaces = true, kReadsBuiltinTransports = true;

inline void deliver_data_in_process() {
  eprosima::fastdds::LibrarySettings settings;
  settings.intraprocess_delivery = eprosima::fastdds::INTRAPROCESS_USER_DATA_ONLY;
  dcps::DomainParticipantFactory::get_instance()->set_library_settings(settings);
}

inline bool ok(dcps::ReturnCode_t code) { return code == dcps::RETCODE_OK; }
inline bool write_payload(dcps::DataWriter *w, Payload *p, rtps::WriteParams &params) { return ok(w->write(p, params)); }
inline Duration &heartbeat_period(dcps::DataWriterQos &qos) { return qos.reliable_writer_qos().times.heartbeat_period; }
inline Duration &nack_suppression(dcps::DataWriterQos &qos) { return qos.reliable_writer_qos().times.nack_supression_duration; }

struct OpaqueType : dcps::TopicDataType {
  explicit OpaqueType(const char *name) {
    set_name(name);
    max_serialized_type_size = kInitialPayloadSize;
    is_compute_key_provided = false;
  }
  bool serialize(const void *const p, rtps::SerializedPayload_t &out, dcps::DataRepresentationId_t) override {
    return static_cast<const Payload *>(p)->copy_to(out);
  }
  bool deserialize(rtps::SerializedPayload_t &in, void *p) override { return static_cast<Payload *>(p)->copy_from(in); }
  uint32_t calculate_serialized_size(const void *const p, dcps::DataRepresentationId_t) override {
    return static_cast<const Payload *>(p)->size;
  }
  void *create_data() override { return new Payload; }
  void delete_data(void *p) override { delete static_cast<Payload *>(p); }
  bool compute_key(rtps::SerializedPayload_t &, rtps::InstanceHandle_t &, bool) override { return false; }
  bool compute_key(const void *const, rtps::InstanceHandle_t &, bool) override { return false; }
};

struct Discovery : dcps::DomainParticipantListener {
  uintptr_t owner = 0;

  void on_data_reader_discovery(dcps::DomainParticipant *, rtps::ReaderDiscoveryStatus status,
                                const dcps::SubscriptionBuiltinTopicData &r, bool &ignore) override {
    using Status = rtps::ReaderDiscoveryStatus;
    ignore = false;
    bool alive = status == Status::DISCOVERED_READER || status == Status::CHANGED_QOS_READER;
    report_peer(owner, r.guid, alive, false, r.topic_name, r.type_name, r.reliability, r.user_data);
  }
  void on_data_writer_discovery(dcps::DomainParticipant *, rtps::WriterDiscoveryStatus status,
                                const dcps::PublicationBuiltinTopicData &w, bool &ignore) override {
    using Status = rtps::WriterDiscoveryStatus;
    ignore = false;
    bool alive = status == Status::DISCOVERED_WRITER || status == Status::CHANGED_QOS_WRITER;
    report_peer(owner, w.guid, alive, true, w.topic_name, w.type_name, w.reliability, w.user_data);
  }
};

#else

constexpr const char *kVersion = FASTRTPS_VERSION_STR;
constexpr bool kCachesInterfaces = FASTRTPS_VERSION_MINOR >= 13;
constexpr bool kReadsBuiltinTransports =
#if __has_include(<fastdds/rtps/attributes/BuiltinTransports.hpp>)
    true;
#else
    false;
#endif

inline void deliver_data_in_process() {
  eprosima::fastrtps::LibrarySettingsAttributes settings;
  settings.intraprocess_delivery = eprosima::fastrtps::INTRAPROCESS_USER_DATA_ONLY;
  eprosima::fastrtps::xmlparser::XMLProfileManager::library_settings(settings);
}

inline bool ok(eprosima::fastrtps::types::ReturnCode_t code) {
  return code == eprosima::fastrtps::types::ReturnCode_t::RETCODE_OK;
}
inline bool write_payload(dcps::DataWriter *w, Payload *p, rtps::WriteParams &params) { return w->write(p, params); }
inline Duration &heartbeat_period(dcps::DataWriterQos &qos) { return qos.reliable_writer_qos().times.heartbeatPeriod; }
inline Duration &nack_suppression(dcps::DataWriterQos &qos) { return qos.reliable_writer_qos().times.nackSupressionDuration; }

struct OpaqueType : dcps::TopicDataType {
  explicit OpaqueType(const char *name) {
    setName(name);
    m_typeSize = kInitialPayloadSize;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }
  bool serialize(void *p, rtps::SerializedPayload_t *out) override { return static_cast<Payload *>(p)->copy_to(*out); }
  bool deserialize(rtps::SerializedPayload_t *in, void *p) override { return static_cast<Payload *>(p)->copy_from(*in); }
  std::function<uint32_t()> getSerializedSizeProvider(void *p) override {
    return [p] { return static_cast<Payload *>(p)->size; };
  }
  void *createData() override { return new Payload; }
  void deleteData(void *p) override { delete static_cast<Payload *>(p); }
  bool getKey(void *, rtps::InstanceHandle_t *, bool) override { return false; }
};

struct Discovery : dcps::DomainParticipantListener {
  uintptr_t owner = 0;

  void on_subscriber_discovery(dcps::DomainParticipant *, rtps::ReaderDiscoveryInfo &&r) override {
    report(r.info, r.status == r.DISCOVERED_READER || r.status == r.CHANGED_QOS_READER, false);
  }
  void on_publisher_discovery(dcps::DomainParticipant *, rtps::WriterDiscoveryInfo &&w) override {
    report(w.info, w.status == w.DISCOVERED_WRITER || w.status == w.CHANGED_QOS_WRITER, true);
  }
  template <class Proxy>
  void report(const Proxy &e, bool alive, bool writer) {
    report_peer(owner, e.guid(), alive, writer, e.topicName(), e.typeName(), e.m_qos.m_reliability, e.m_qos.m_userData);
  }
};

#endif
