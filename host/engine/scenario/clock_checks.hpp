#pragma once

// Finds the usual mistakes in a log's timestamps, and says which key mends them.

#include "host/input/logs/log.hpp"

namespace kfleet {

/// Refuses or warns of inputs whose time seems to be in ms.
void check_the_unit_of_time(const Study& study, const Description& description, const Table& clock,
                            Warnings& warnings);

/// The end of a message on a table that should span `from` to `to`. Empty if its clock seems right.
std::string offset_hint(const Study& study, const std::string& name, const Table& table,
                        Nanoseconds from, Nanoseconds to);

/// The message for table `a`, which is called `name`, when it shares no time with `b`.
std::string clocks_apart(const Study& study, const std::string& name, const Table& a,
                         const Table& b);

}  // namespace kfleet
