#pragma once

// A new format is one file here, a line below, and a line in the list of recording.cpp.

#include "host/input/bytes/unpack.hpp"
#include "host/input/recordings/topic.hpp"
#include "host/support/errors.hpp"

namespace kfleet {

/// Reads a file, or the folder of a ROS 2 bag, in one pass, and returns the name of its format.
/// That is null for a file in none of them, whose bytes `as_text` then gets.
const char* read_recording(const std::filesystem::path& path, TopicVisitor& visitor,
                           Warnings& warnings, const std::function<void(InputFile&)>& as_text);

/// The files of a ROS 2 bag, in their order. Empty unless this is its folder or its metadata.yaml.
std::vector<std::filesystem::path> files_of_bag(const std::filesystem::path& path);

/// One pass over a file. A reader throws CutOff where the file ends too soon, and Damaged.
struct Pass {
  InputFile& file;
  TopicVisitor& visitor;
  Warnings& warnings;

  /// Throws Damaged for a record that no file which was merely cut off would claim.
  static void check_claim(std::uint64_t bytes);
};

void read_ros1_bag(const Pass& pass);
void read_ros2_database(const Pass& pass);
void read_mcap(const Pass& pass);
void read_ulog(const Pass& pass);
void read_matlab(const Pass& pass);
void read_npz(const Pass& pass);
void read_npy(const Pass& pass);
void read_nmea(const Pass& pass);
void read_rtklib(const Pass& pass);

// Text formats have no mark, and are known by a line among their first.
bool is_nmea_line(std::string_view line);
bool is_rtklib_header(std::string_view line);

}  // namespace kfleet
