#include "host/studies/saved_progress.hpp"

#include <zlib.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/input/study/print.hpp"

namespace kfleet {
namespace {

constexpr const char* backend_name = "the back end";

std::string title_for(std::string_view body) {
  return fmt::format("kfleet progress {:08x}\n",
                     crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

/// In single precision, so that another machine's rounding makes no difference.
std::string checksum_of(const Timeline& timeline) {
  uLong checksum = 0;
  for (const double value : timeline.values) {
    const float coarse =
        std::abs(value) < 1e-9 ? 0 : static_cast<float>(std::clamp(value, -1e38, 1e38));
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(&coarse), sizeof(coarse));
  }
  return fmt::format("{:08x}", checksum);
}

}  // namespace

Fingerprint fingerprint_of(const Study& study, const KeyTable& table, const Plan& plan,
                           const std::string& backend, std::uint64_t units) {
  Fingerprint all = {{"the kind of study", table.name().empty() ? "runs" : table.name()},
                     {backend_name, backend},
                     {units_name, std::to_string(units)}};
  for (const auto& [key, written] : applied_keys(study)) {
    // A file may move, but not change.
    if (study.field(key)->key.type == KeyType::path) {
      all[files_name] = checksum_of(plan.timeline);
    } else {
      all[key.name()] = written.toml();
    }
  }
  if (all.contains(keys::filter.covariance.name()))
    all[keys::filter.covariance.name()] =
        plan.layout().filter_type.is_factored ? R"("factored")" : R"("plain")";
  for (const Varied& key : study.varied(table))
    all[table.name() + ".vary." + key.name] = key.toml();
  if (study.has_modes()) all["the modes"] = modes_text(study);
  return all;
}

std::string difference(const Fingerprint& before, const Fingerprint& now, const Study& study) {
  for (const auto& [name, value] : before) {
    if (!now.contains(name))
      return fmt::format("{} was {:.80}, and no longer applies", name, value);
    if (now.at(name) == value) continue;
    // Shows a part of a long text, such as equations, from the line in which they part
    const std::size_t same = std::ranges::mismatch(value, now.at(name)).in1 - value.begin();
    const std::size_t line =
        std::max(value.substr(0, same).rfind('\n') + 1, std::max<std::size_t>(same, 60) - 60);
    const auto shown = [&](const std::string& text) {
      return text.substr(line, text.find('\n', same) - line);
    };
    return fmt::format("{} {} {:.120}, and {} {:.120}", name, line == 0 ? "was" : "had",
                       shown(value), line == 0 ? "is now" : "now has", shown(now.at(name)));
  }
  for (const auto& [name, value] : now) {
    const Field* const field = field_named(study.schema(), name);
    if (!before.contains(name) &&
        (field == nullptr || study.find(field->id())->from == Entry::From::user))
      return fmt::format("{} = {:.80} is new", name, value);
  }
  return "";
}

const std::string& SavedProgress::backend() const { return fingerprint.at(backend_name); }

std::string SavedProgress::bytes() const {
  nlohmann::json json = {{"format", format},         {"fingerprint", fingerprint},
                         {"units_done", units_done}, {"seconds", seconds},
                         {"sizes", sizes},           {"numbers", numbers}};
  std::string body;
  nlohmann::json::to_cbor(json, body);
  return title_for(body) + body;
}

SavedProgress SavedProgress::in(const std::string& bytes) {
  const std::string_view body = std::string_view(bytes).substr(bytes.find('\n') + 1);
  if (!bytes.starts_with(title_for(body)))
    refuse("the saved progress is damaged; run without --resume");
  const nlohmann::json json = nlohmann::json::from_cbor(body);
  if (json.at("format") > progress_format)
    refuse("the saved progress is from a later kfleet; go on with that one");
  return {json.at("fingerprint"), json.at("units_done"), json.at("seconds"),
          json.at("sizes"),       json.at("numbers"),    json.at("format")};
}

}  // namespace kfleet
