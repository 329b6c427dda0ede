// A libFuzzer target for every format of recording, which a file's first bytes choose.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

#include "host/input/recordings/recording.hpp"
#include "host/input/recordings/ros_definitions.hpp"
#include "host/input/survey/text_topic.hpp"

namespace {

using namespace kfleet;

/// Takes every topic, and holds each row to its fields.
class EveryTopic final : public TopicVisitor {
 public:
  bool wants(const std::string& /*name*/, const std::string& /*type*/) override { return true; }
  RowTaker begin(const Topic& topic) override {
    return {[fields = topic.fields.size()](TopicRow row, bool /*continues*/) {
      if (row.size() != fields) std::abort();
      for (const Cell& cell : row) static_cast<void>(std::string(cell.text));
    }};
  }
};

/// A definition, a zero and a message, without a container that mutations would break first.
void decode_message(std::string_view bytes) {
  const std::size_t end = std::min(bytes.find('\0'), bytes.size());
  const std::string_view message = bytes.substr(std::min(end + 1, bytes.size()));
  for (const RosVersion version : {RosVersion::one, RosVersion::two}) {
    try {
      MessageDecoder decoder(ros_types_of("a/B", bytes.substr(0, end), version), "a/B",
                             version == RosVersion::one ? MessageDecoder::Encoding::packed
                                                        : MessageDecoder::Encoding::cdr,
                             message, "transforms");
      decoder.decode(message, std::nullopt, EveryTopic().begin({.fields = decoder.fields()}));
    } catch (const Damaged&) {
      continue;
    }
  }
}

void read_as_a_file(std::string_view bytes) {
  const Descriptor file(memfd_create("recording", 0));
  if (write(file.number(), bytes.data(), bytes.size()) < 0) std::abort();
  EveryTopic visitor;
  Warnings warnings;
  read_recording(fmt::format("/proc/self/fd/{}", file.number()), visitor, warnings,
                 [&](InputFile& text) { visit_text(text, visitor); });
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const target = std::getenv("KFLEET_FUZZ");
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    target != nullptr&& std::string_view(target) == "message" ? decode_message(bytes)
                                                              : read_as_a_file(bytes);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
