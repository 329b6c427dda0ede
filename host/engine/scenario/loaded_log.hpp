#pragma once

#include "host/input/logs/log.hpp"

namespace kfleet {

/// Reads a study's files or arrays, checks them, and leaves out what cannot be used. It has a table
/// for each source that is not simulated or assumed. Only readings whose other axes can be used
/// have NaN.
Log load_log(const Study& study, const Description& description, Warnings& warnings);

/// Each source whose optional sensors the log lacks gives way to its fallback.
void use_fallbacks(const Log& log, Description& description);

}  // namespace kfleet
