#pragma once

#include <string_view>

#include "host/engine/plan/plan.hpp"
#include "host/engine/run/backend.hpp"

namespace kfleet {

/// `wanted` is auto, cuda, cpu or reference. Throws std::runtime_error if it cannot be had.
Backend choose_backend(std::string_view wanted, const Plan& plan, std::uint64_t instances,
                       Warnings& warnings);

/// The device, once it has given the CPU's results for a few runs; else the CPU, with a warning.
Backend device_if_it_agrees(const Plan& plan, const Backend& device, const Backend& cpu,
                            Warnings& warnings);

}  // namespace kfleet
