//go:build cgo

// A UDP transport on which no peer can hold up another.
//
// Fast DDS sends everything through one blocking socket. Packets for a slow link count against that socket's buffer
// until they leave, so one viewer on weak Wi-Fi stops the writer, or, if the socket does not block, costs every other
// peer its packets. Here each host has a socket that never blocks, and only a slow host's own packets are dropped.
// Sending by ourselves also avoids an assertion of Fast DDS before 2.14.5, on destinations that it has not opened.

#include "udp.hpp"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <map>

#include "reminders.hpp"

namespace {

using Locator = rtps::Locator_t;

// Past this many sockets, all are closed, and those still in use are opened again.
constexpr size_t kMostSockets = 256;

in_addr_t address_of(const Locator &locator) {
  in_addr_t address;
  std::memcpy(&address, locator.address + 12, sizeof address);
  return address;
}

Locator on_loopback(Locator locator) {
  rtps::IPLocator::setIPv4(locator, 127, 0, 0, 1);
  return locator;
}

// Fast DDS makes one call of a participant's senders at a time.
class Sender : public rtps::SenderResource {
 public:
  // Multicast goes out on each of the interfaces. Nothing from a confined sender leaves the host.
  Sender(const net::TransportInterface &transport, const net::UDPv4TransportDescriptor &udp, std::vector<in_addr_t> interfaces, bool confined)
      : SenderResource(LOCATOR_KIND_UDPv4), transport_(transport), interfaces_(std::move(interfaces)), confined_(confined), ttl_(udp.TTL),
        buffer_size_(static_cast<int>(udp.sendBufferSize)) {
#ifdef DRKF_FASTDDS3
    send_buffers_lambda_ = [this](const std::vector<net::NetworkBuffer> &buffers, uint32_t, auto *begin, auto *end, auto &) {
      parts_.clear();
      for (const auto &part : buffers) parts_.push_back({const_cast<void *>(part.buffer), part.size});
      return send_parts(*begin, *end);
    };
#else
    send_lambda_ = [this](const rtps::octet *data, uint32_t size, auto *begin, auto *end, auto &) {
      parts_.assign(1, {const_cast<rtps::octet *>(data), size});
      return send_parts(*begin, *end);
    };
#endif
  }

  ~Sender() override { close_sockets(); }

 private:
  bool send_parts(rtps::LocatorsIterator &to, const rtps::LocatorsIterator &end) {
    for (; to != end; ++to) {
      const Locator &locator = *to;
      if (locator.kind != LOCATOR_KIND_UDPv4) continue;
      if (rtps::IPLocator::isMulticast(locator)) {
        for (in_addr_t interface : interfaces_) send_on(socket_for(interface, true), locator);
      } else if (!confined_ || rtps::IPLocator::isLocal(locator)) {
        send_to_host(locator);
      } else if (transport_.is_local_locator(locator)) {
        send_to_host(on_loopback(locator));  // From 2.14 on, Fast DDS does not transform another vendor's addresses.
      }
    }
    reminders_.repeat([this](iovec packet, const Locator &locator) {
      parts_.assign(1, packet);
      send_on(socket_for(address_of(locator), false), locator);
    });
    return true;
  }

  void send_to_host(const Locator &locator) {
    send_on(socket_for(address_of(locator), false), locator);
    reminders_.note(parts_, locator);
  }

  // A packet that cannot go is lost as any UDP packet may be, and reliable writers send it again.
  void send_on(int fd, const Locator &locator) {
    sockaddr_in to{AF_INET, htons(rtps::IPLocator::getPhysicalPort(locator)), {address_of(locator)}, {}};
    msghdr message{};
    message.msg_name = &to;
    message.msg_namelen = sizeof to;
    message.msg_iov = parts_.data();
    message.msg_iovlen = parts_.size();
    sendmsg(fd, &message, 0);
  }

  // The address is a host's, or for multicast an interface's. Returns -1 if there can be no socket.
  int socket_for(in_addr_t address, bool multicast) {
    auto known = sockets_.find({address, multicast});
    if (known != sockets_.end()) return known->second;
    if (sockets_.size() >= kMostSockets) close_sockets();
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) return -1;
    if (buffer_size_ > 0) setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer_size_, sizeof buffer_size_);
    sockaddr_in from{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    bool usable = !confined_ || bind(fd, reinterpret_cast<sockaddr *>(&from), sizeof from) == 0;
    if (multicast) {
      in_addr interface{address};
      setsockopt(fd, IPPROTO_IP, IP_MULTICAST_TTL, &ttl_, sizeof ttl_);
      usable = usable && setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &interface, sizeof interface) == 0;
    }
    if (!usable) {
      close(fd);
      return -1;
    }
    return sockets_[{address, multicast}] = fd;
  }

  void close_sockets() {
    for (const auto &entry : sockets_) close(entry.second);
    sockets_.clear();
  }

  const net::TransportInterface &transport_;
  const std::vector<in_addr_t> interfaces_;
  const bool confined_;
  const int ttl_, buffer_size_;
  std::map<std::pair<in_addr_t, bool>, int> sockets_;
  std::vector<iovec> parts_;
  Reminders<Locator> reminders_;
};

struct Descriptor : net::ChainingTransportDescriptor {
  explicit Descriptor(std::shared_ptr<net::UDPv4TransportDescriptor> udp) : ChainingTransportDescriptor(udp), udp(udp) {}
  net::TransportInterface *create_transport() const override;

  bool confined() const { return udp->interfaceWhiteList == std::vector<std::string>{"127.0.0.1"}; }

  std::shared_ptr<net::UDPv4TransportDescriptor> udp;
};

class Transport : public net::ChainingTransport {
 public:
  explicit Transport(const Descriptor &descriptor) : ChainingTransport(descriptor), descriptor_(descriptor) {}

  net::TransportDescriptorInterface *get_configuration() override { return &descriptor_; }

  bool OpenInputChannel(const Locator &locator, net::TransportReceiverInterface *receiver, uint32_t size) override {
    return low_level_transport_->OpenInputChannel(locator, receiver, size);
  }

  bool OpenOutputChannel(net::SendResourceList &senders, const Locator &locator) override {
    if (!IsLocatorSupported(locator)) return false;
    if (has_sender_) return true;
    std::vector<in_addr_t> interfaces;
    for (const Locator &own : NormalizeLocator(Locator())) interfaces.push_back(address_of(own));
    senders.push_back(std::make_unique<Sender>(*this, *descriptor_.udp, interfaces, descriptor_.confined()));
    return has_sender_ = true;
  }

  // Fast DDS announces 127.0.0.1 only if it has no other address, so a Cyclone peer that is confined to
  // loopback could not answer. It goes last, since peers keep only the first few addresses.
  rtps::LocatorList_t NormalizeLocator(const Locator &locator) override {
    rtps::LocatorList_t own = low_level_transport_->NormalizeLocator(locator);
    if (rtps::IPLocator::isAny(locator) && is_locator_allowed(on_loopback(locator))) own.push_back(on_loopback(locator));
    return own;
  }

  // Fast DDS would reach two readers by one multicast packet, which a slow link would lose for both.
  void select_locators(rtps::LocatorSelector &selector) const override {
    auto &entries = selector.transport_starts();
    for (size_t i = 0; i < entries.size(); ++i) {
      auto &entry = *entries[i];
      if (!entry.transport_should_process) continue;
      auto supported = [this](const Locator &locator) { return IsLocatorSupported(locator); };
      bool unicast = std::any_of(entry.unicast.begin(), entry.unicast.end(), supported);
      const auto &locators = unicast ? entry.unicast : entry.multicast;
      auto &chosen = unicast ? entry.state.unicast : entry.state.multicast;
      bool any = false;
      for (size_t j = 0; j < locators.size(); ++j) {
        if (!supported(locators[j]) || selector.is_selected(locators[j])) continue;
        chosen.push_back(j);
        any = true;
      }
      if (any) selector.select(i);
    }
  }

  // These two serve the chain's own senders and receivers, of which there are none.
#ifdef DRKF_FASTDDS3
  bool send(rtps::SenderResource *, const std::vector<net::NetworkBuffer> &,
#else
  bool send(rtps::SenderResource *, const rtps::octet *,
#endif
            uint32_t, rtps::LocatorsIterator *, rtps::LocatorsIterator *, const std::chrono::steady_clock::time_point &) override {
    return false;
  }
  void receive(net::TransportReceiverInterface *, const rtps::octet *, uint32_t, const Locator &, const Locator &) override {}

 private:
  Descriptor descriptor_;
  bool has_sender_ = false;
};

// A peer on this host may announce only its LAN address. Fast DDS would give it up, although it listens on loopback too.
struct LoopbackTransport : Transport {
  using Transport::Transport;

  bool transform_remote_locator(const Locator &remote, Locator &result) const override {
    if (!IsLocatorSupported(remote)) return false;
    bool local = is_local_locator(remote);
    result = local ? on_loopback(remote) : remote;
    return local || rtps::IPLocator::isMulticast(remote);
  }

  // Only later versions have this form, so it cannot say override.
  virtual bool transform_remote_locator(const Locator &remote, Locator &result, bool, bool) const {
    return transform_remote_locator(remote, result);
  }
};

net::TransportInterface *Descriptor::create_transport() const {
  return confined() ? new LoopbackTransport(*this) : new Transport(*this);
}

}  // namespace

std::shared_ptr<net::TransportDescriptorInterface> never_blocking(std::shared_ptr<net::UDPv4TransportDescriptor> udp) {
  return std::make_shared<Descriptor>(std::move(udp));
}
