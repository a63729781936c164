#pragma once

#include <memory>

#include "versions.hpp"

// Returns a transport that listens as the given one does, and sends through sockets of its own.
std::shared_ptr<net::TransportDescriptorInterface> never_blocking(std::shared_ptr<net::UDPv4TransportDescriptor> udp);
