//go:build cgo

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

// Past this many spare sockets, the oldest is closed.
enum { MOST_SPARES = 64 };

typedef struct {
  in_addr_t from, to;
  uint16_t from_port;
  uint16_t this_host_only;  // for multicast
} route;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct { route route; int fd; } spares[MOST_SPARES];
static size_t spares_made;

static ssize_t kernel_sendmsg(int fd, const struct msghdr *message, int flags) { return syscall(SYS_sendmsg, fd, message, flags); }

static bool is_blocking_datagram_socket(int fd) {
  int type;
  socklen_t size = sizeof type;
  return getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_DGRAM && !(fcntl(fd, F_GETFL) & O_NONBLOCK);
}

// Returns a socket whose packets go the way that the original's do, or -1.
static int open_spare(int original, route r) {
  static const struct { int level, name; } options[] = {
      {IPPROTO_IP, IP_MULTICAST_IF}, {IPPROTO_IP, IP_MULTICAST_TTL}, {IPPROTO_IP, IP_MULTICAST_LOOP},
      {IPPROTO_IP, IP_TTL},          {IPPROTO_IP, IP_TOS},           {SOL_SOCKET, SO_DONTROUTE},
  };
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return -1;
  struct sockaddr_in from = {.sin_family = AF_INET, .sin_addr = {r.from}};
  bool usable = bind(fd, (struct sockaddr *)&from, sizeof from) == 0;
  for (size_t i = 0; usable && i < sizeof options / sizeof *options; i++) {
    int value;
    socklen_t size = sizeof value;
    usable = getsockopt(original, options[i].level, options[i].name, &value, &size) == 0 &&
             setsockopt(fd, options[i].level, options[i].name, &value, size) == 0;
  }
  if (usable && r.this_host_only) usable = setsockopt(fd, IPPROTO_IP, IP_MULTICAST_TTL, &(int){0}, sizeof(int)) == 0;
  if (usable) return fd;
  close(fd);
  return -1;
}

// The caller holds the mutex.
static int spare_for(int original, route r) {
  for (size_t i = 0; i < spares_made && i < MOST_SPARES; i++) {
    if (memcmp(&spares[i].route, &r, sizeof r) == 0) return spares[i].fd;
  }
  int fd = open_spare(original, r);
  if (fd < 0) return -1;
  size_t i = spares_made % MOST_SPARES;
  if (spares_made++ >= MOST_SPARES) close(spares[i].fd);
  spares[i].route = r;
  return spares[i].fd = fd;
}

static void send_by_spare(int original, const struct msghdr *message, int flags) {
  struct sockaddr_in from, to;
  socklen_t size = sizeof from;
  if (getsockname(original, (struct sockaddr *)&from, &size) != 0) return;
  memcpy(&to, message->msg_name, sizeof to);
  route r = {.from = from.sin_addr.s_addr, .from_port = from.sin_port, .to = to.sin_addr.s_addr};
  pthread_mutex_lock(&mutex);
  // One multicast packet serves subscribers on this host too, and they need not lose it for a slow link.
  if (kernel_sendmsg(spare_for(original, r), message, flags) < 0 && IN_MULTICAST(ntohl(r.to))) {
    r.this_host_only = true;
    kernel_sendmsg(spare_for(original, r), message, flags);
  }
  pthread_mutex_unlock(&mutex);
}

ssize_t sendmsg(int fd, const struct msghdr *message, int flags) {
  const struct sockaddr *to = message->msg_name;
  if (flags & MSG_DONTWAIT || !to || message->msg_namelen < sizeof(struct sockaddr_in) || to->sa_family != AF_INET) {
    return kernel_sendmsg(fd, message, flags);
  }
  ssize_t sent = kernel_sendmsg(fd, message, flags | MSG_DONTWAIT);
  if (sent >= 0 || errno != EAGAIN) return sent;
  if (!is_blocking_datagram_socket(fd)) return kernel_sendmsg(fd, message, flags);
  send_by_spare(fd, message, flags);
  size_t size = 0;
  for (size_t i = 0; i < message->msg_iovlen; i++) size += message->msg_iov[i].iov_len;
  return (ssize_t)size;
}

ssize_t sendto(int fd, const void *data, size_t size, int flags, const struct sockaddr *to, socklen_t to_size) {
  struct iovec part = {(void *)data, size};
  return sendmsg(fd, &(struct msghdr){.msg_name = (void *)to, .msg_namelen = to_size, .msg_iov = &part, .msg_iovlen = 1}, flags);
}
