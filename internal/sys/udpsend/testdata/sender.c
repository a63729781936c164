// Sends far more than a slow link carries, as an RMW does: sender NEAR_ADDRESS FAR_ADDRESS
#include <arpa/inet.h>
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

// A socket holds a few hundred of these packets at most, unless net.core.wmem_default has been raised.
enum { PACKETS = 1000, SIZE = 1000, PORT = 7400, PATIENCE_SECONDS = 20, TOS = 0x20, HOSTS = 200 };

static struct sockaddr_in at(const char *address) { return (struct sockaddr_in){AF_INET, htons(PORT), {inet_addr(address)}, {0}}; }

static int packet[SIZE / sizeof(int)];

static ssize_t send_to(int fd, const char *address, int flags) {
  struct sockaddr_in to = at(address);
  return sendto(fd, packet, SIZE, flags, (struct sockaddr *)&to, sizeof to);
}

static void want_delivered(int out, const char *address, int in) {
  packet[0]++;
  assert(send_to(out, address, 0) == SIZE);
  int number;
  struct iovec part = {&number, sizeof number};
  union { struct cmsghdr header; char room[CMSG_SPACE(sizeof(int))]; } tos;
  struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = &tos, .msg_controllen = sizeof tos};
  assert(recvmsg(in, &message, 0) == sizeof number && number == packet[0] && *CMSG_DATA(&tos.header) == TOS);
}

int main(int argc, char **argv) {
  assert(argc == 3);
  const char *near = argv[1], *far = argv[2], *group = "239.255.0.1";
  alarm(PATIENCE_SECONDS);
  int in = socket(AF_INET, SOCK_DGRAM, 0), out = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr_in any = at("0.0.0.0");
  struct ip_mreq membership = {at(group).sin_addr, at(near).sin_addr};
  assert(bind(in, (struct sockaddr *)&any, sizeof any) == 0);
  assert(setsockopt(in, IPPROTO_IP, IP_ADD_MEMBERSHIP, &membership, sizeof membership) == 0);
  assert(setsockopt(in, IPPROTO_IP, IP_RECVTOS, &(int){1}, sizeof(int)) == 0);
  assert(setsockopt(out, IPPROTO_IP, IP_MULTICAST_IF, &membership.imr_interface, sizeof membership.imr_interface) == 0);
  assert(setsockopt(out, IPPROTO_IP, IP_TOS, &(int){TOS}, sizeof(int)) == 0);
  assert(setsockopt(out, SOL_SOCKET, SO_SNDBUF, &(int){50 * SIZE}, sizeof(int)) == 0);

  for (int i = 0; i < PACKETS; i++) {
    assert(send_to(out, far, 0) == SIZE);
    want_delivered(out, near, in);
    want_delivered(out, group, in);
  }

  // The spare sockets are bounded, and one that was closed is made again.
  for (int i = 0; i < HOSTS; i++) {
    char host[32];
    snprintf(host, sizeof host, "127.0.1.%d", i);
    want_delivered(out, host, in);
  }
  want_delivered(out, near, in);
  assert(dup(in) < HOSTS / 2);

  // A caller that does not wait is still told that its socket is full.
  while (send_to(out, far, MSG_DONTWAIT) == SIZE) continue;
  assert(errno == EAGAIN && fcntl(out, F_SETFL, O_NONBLOCK) == 0);
  while (send_to(out, far, 0) == SIZE) continue;
  assert(errno == EAGAIN);
}
