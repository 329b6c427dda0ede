#include "host/input/recordings/recording.hpp"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <set>

#include "host/input/bytes/line_reader.hpp"
#include "host/input/recordings/standard_messages.hpp"
#include "host/support/text.hpp"

namespace kfleet {
namespace {

using namespace std::string_view_literals;

struct RecordingFormat {
  const char* name;
  void (*read)(const Pass&);
  std::string_view mark;  ///< With which a file starts
  bool (*knows_line)(std::string_view) = nullptr;
};

constexpr RecordingFormat recording_formats[] = {
    {"ROS 1 bag", read_ros1_bag, "#ROSBAG V"},
    {"ROS 2 bag (SQLite)", read_ros2_database, "SQLite format 3\0"sv},
    {"MCAP", read_mcap, "\x89MCAP"},
    {"PX4 ULog", read_ulog, "ULog\x01\x12\x35"},
    {"MATLAB", read_matlab, "MATLAB 5.0 MAT-file"},
    {"MATLAB", read_matlab, "MATLAB 7.3 MAT-file"},
    {"NumPy npz", read_npz, "PK\x03\x04"},
    {"NumPy npy", read_npy, "\x93NUMPY"},
    {"RTKLIB", read_rtklib, "", is_rtklib_header},
    {"NMEA 0183", read_nmea, "", is_nmea_line},
};

const RecordingFormat* format_of_file(const InputFile& file) {
  for (const RecordingFormat& format : recording_formats) {
    if (format.knows_line == nullptr && file.start().starts_with(format.mark)) return &format;
  }
  MemoryStream start(file.start());
  LineReader lines(start, file.name());
  lines.take_any_bytes();
  while (const auto line = lines.next()) {
    for (const RecordingFormat& format : recording_formats) {
      if (format.knows_line != nullptr && format.knows_line(*line)) return &format;
    }
  }
  return nullptr;
}

/// Gives another visitor the standard messages with their meaning.
class Interpreter final : public TopicVisitor {
 public:
  explicit Interpreter(TopicVisitor& visitor) : visitor_(visitor) {}

  bool wants(const std::string& name, const std::string& type) override {
    has_topics_ = true;
    return visitor_.wants(name, type);
  }
  RowTaker begin(const Topic& topic) override { return begin_as_standard(topic, visitor_); }
  bool has_topics() const { return has_topics_; }

 private:
  TopicVisitor& visitor_;
  bool has_topics_ = false;
};

/// The names of a bag's own files, without any .zstd. Empty if nothing says, as after a crash.
std::set<std::string> files_in_metadata(const std::filesystem::path& folder) {
  std::set<std::string> names;
  try {
    const YAML::Node metadata = YAML::LoadFile(folder / "metadata.yaml");
    for (const YAML::Node& name : metadata["rosbag2_bagfile_information"]["relative_file_paths"]) {
      const std::filesystem::path file = name.as<std::string>();
      names.insert(file.extension() == ".zstd" ? file.stem() : file.filename());
    }
  } catch (const YAML::Exception&) {
    return {};
  }
  return names;
}

}  // namespace

void Pass::check_claim(std::uint64_t bytes) {
  constexpr std::uint64_t largest_record = 1'000'000'000;
  if (bytes > largest_record)
    throw Damaged(fmt::format("a record claims {} MB; expected at most {}", bytes / 1'000'000,
                              largest_record / 1'000'000));
}

std::vector<std::filesystem::path> files_of_bag(const std::filesystem::path& path) {
  std::vector<std::filesystem::path> files;
  std::error_code ignored;
  const auto folder = path.filename() == "metadata.yaml" ? absolute(path).parent_path() : path;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const bool is_packed = entry.path().extension() == ".zstd";
    const auto plain = is_packed ? folder / entry.path().stem() : entry.path();
    // `ros2 bag play` leaves an unpacked copy beside a compressed file.
    if ((plain.extension() == ".db3" || plain.extension() == ".mcap") &&
        !(is_packed && exists(plain, ignored)))
      files.push_back(entry.path());
  }
  const auto name_of = [](const std::filesystem::path& file) -> std::string {
    return file.extension() == ".zstd" ? file.stem() : file.filename();
  };
  const std::set<std::string> own = files.size() > 1 ? files_in_metadata(folder) : decltype(own)();
  const auto is_foreign = [&](const auto& file) { return !own.contains(name_of(file)); };
  if (!std::ranges::all_of(files, is_foreign)) std::erase_if(files, is_foreign);
  std::ranges::sort(files, {}, [&](const std::filesystem::path& file) {
    return std::pair(name_of(file).size(), name_of(file));  // So that _9 comes before _10
  });
  return files;
}

const char* read_recording(const std::filesystem::path& path, TopicVisitor& visitor,
                           Warnings& warnings, const std::function<void(InputFile&)>& as_text) {
  std::vector<std::filesystem::path> paths = files_of_bag(path);
  const bool is_bag = !paths.empty();
  if (!is_bag) paths = {path};
  Interpreter interpreter(visitor);
  const RecordingFormat* format = nullptr;
  for (const std::filesystem::path& each : paths) {
    InputFile file(each);
    if (const RecordingFormat* const own = format_of_file(file)) {
      format = own;
    } else if (!is_bag) {
      as_text(file);
      return nullptr;
    } else if (format != nullptr && file.start().empty()) {
      warnings.add("{}: is empty, as after a crash. Took the files before it", file.name());
      continue;
    } else {
      refuse("{}: is neither SQLite nor MCAP; expected a file of a ROS 2 bag", file.name());
    }
    try {
      format->read({file, interpreter, warnings});
    } catch (const CutOff&) {
      if (!interpreter.has_topics())
        refuse("{}: is cut off before its first message; expected a whole {} file", file.name(),
               format->name);
      warnings.add("{}: is cut off, as after a crash. Took all that is whole", file.name());
    } catch (const Damaged& damage) {
      refuse("{}: cannot be read as {}: {}", file.name(), format->name, damage.what());
    }
  }
  return format->name;
}

}  // namespace kfleet
