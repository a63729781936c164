// Fast DDS greets a new participant with one heartbeat from each writer of endpoint discovery, right behind its own
// announcement. Cyclone DDS is still reading the announcement then, and drops them. The next come up to a second
// later, by when `ros2 node list --no-daemon` has given up. So they are sent again; a peer that had them ignores that.
#pragma once

#include <sys/uio.h>

#include <chrono>
#include <cstdint>
#include <cstring>
#include <list>
#include <vector>

template <class Destination>
class Reminders {
 public:
  // Keeps a copy of the packet if it is such a greeting.
  void note(const std::vector<iovec> &parts, const Destination &to) {
    size_t size = 0;
    for (const iovec &part : parts) size += part.iov_len;
    if (size > kLongest || waiting_.size() >= kMostWaiting) return;
    Reminder reminder{to, Clock::now() + kFirstDelay, kFirstDelay};
    for (const iovec &part : parts) {
      std::memcpy(reminder.packet + reminder.size, part.iov_base, part.iov_len);
      reminder.size += part.iov_len;
    }
    if (greets(reminder.packet, size)) waiting_.push_back(reminder);
  }

  // Calls send(packet, destination) for those that are due. No timer is needed: discovery goes on sending until it is complete.
  template <class Send>
  void repeat(Send send) {
    for (auto r = waiting_.begin(); r != waiting_.end();) {
      auto now = Clock::now();
      if (now >= r->due) {
        send(iovec{r->packet, r->size}, r->to);
        r->delay *= 4;
        r->due = now + r->delay;
      }
      r = r->delay > kLastDelay ? waiting_.erase(r) : std::next(r);
    }
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kFirstDelay{5}, kLastDelay{80};
  static constexpr size_t kLongest = 160, kMostWaiting = 256;

  struct Reminder {
    Destination to;
    Clock::time_point due;
    std::chrono::milliseconds delay;
    size_t size = 0;
    uint8_t packet[kLongest] = {};
  };

  // Looks for a HEARTBEAT submessage that names its reader; the periodic ones name none.
  static bool greets(const uint8_t *packet, size_t size) {
    constexpr size_t kHeader = 20, kSubHeader = 4, kIds = 8;
    constexpr uint8_t kHeartbeat = 0x07, kLittleEndian = 0x01;
    constexpr uint8_t kPublications[kIds] = {0, 0, 3, 0xc7, 0, 0, 3, 0xc2}, kSubscriptions[kIds] = {0, 0, 4, 0xc7, 0, 0, 4, 0xc2};
    for (size_t at = kHeader; at + kSubHeader + kIds <= size;) {
      const uint8_t *sub = packet + at, *ids = sub + kSubHeader;
      if (sub[0] == kHeartbeat && (!std::memcmp(ids, kPublications, kIds) || !std::memcmp(ids, kSubscriptions, kIds))) return true;
      at += kSubHeader + (sub[1] & kLittleEndian ? sub[2] | sub[3] << 8 : sub[2] << 8 | sub[3]);
    }
    return false;
  }

  std::list<Reminder> waiting_;
};
