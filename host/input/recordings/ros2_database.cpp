// ROS 2 bags in SQLite.

#include <sqlite3.h>

#include "host/input/recordings/channels.hpp"

namespace kfleet {
namespace {

class BagDatabase {
 public:
  explicit BagDatabase(const std::string& path) : database_(nullptr, sqlite3_close) {
    // After a crash the last messages are in a file beside it. Without one, nothing is created or
    // locked, so that a bag on a read-only disk opens too.
    std::error_code ignored;
    std::string address = "file:";
    for (const unsigned char letter : path) address += fmt::format("%{:02X}", letter);
    if (!std::filesystem::exists(path + "-wal", ignored)) address += "?immutable=1";
    sqlite3* opened = nullptr;
    const int status =
        sqlite3_open_v2(address.c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
    database_.reset(opened);
    if (status != SQLITE_OK) throw Damaged(sqlite3_errstr(status));
    // A view could compute without end.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    // With this, SQLite reads a file that is shorter than its header says.
    sqlite3_exec(opened, "PRAGMA writable_schema = ON", nullptr, nullptr, nullptr);
  }

  /// Returns the status with which it ended.
  template <class Body>
  int for_each_row(const std::string& query, const Body& body) {
    sqlite3_stmt* prepared = nullptr;
    int status = sqlite3_prepare_v2(database_.get(), query.c_str(), -1, &prepared, nullptr);
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> rows(prepared, sqlite3_finalize);
    if (status != SQLITE_OK) return status;
    while ((status = sqlite3_step(prepared)) == SQLITE_ROW) body(prepared);
    return status;
  }

  std::string last_error() const { return sqlite3_errmsg(database_.get()); }

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

std::string_view bytes_in(sqlite3_stmt* row, int column) {
  const auto* const bytes = static_cast<const char*>(sqlite3_column_blob(row, column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(row, column))};
}

bool is_shorter_than_it_says(const std::string& path) {
  FileStream file(path);
  const std::string header = file.read(32);
  const double page = NumberType{'u', 2, true}.cell_at(&header[16]).number;
  return (page == 1 ? 65536 : page) * NumberType{'u', 4, true}.cell_at(&header[28]).number >
         static_cast<double>(file.size().value_or(0));
}

void read_messages(BagDatabase& database, const std::vector<std::int64_t>& topics, bool is_cut_off,
                   Channels& channels) {
  const auto take = [&](sqlite3_stmt* row) {
    if (const std::int64_t topic = sqlite3_column_int64(row, 0); channels.wants(topic))
      channels.take(topic, sqlite3_column_int64(row, 1), bytes_in(row, 2));
  };
  const int status = database.for_each_row(
      fmt::format(
          "SELECT topic_id, timestamp, data FROM messages NOT INDEXED WHERE topic_id IN ({})",
          fmt::join(topics, ", ")),
      take);
  if (is_cut_off) throw CutOff();
  if (status != SQLITE_DONE) throw Damaged(database.last_error());
}

}  // namespace

void read_ros2_database(const Pass& pass) {
  const std::string& path = pass.file.plain_path();
  const bool is_cut_off = is_shorter_than_it_says(path);
  BagDatabase database(path);
  std::map<std::string, std::string> definitions;  // From Iron on
  database.for_each_row(
      "SELECT topic_type, encoded_message_definition FROM message_definitions",
      [&](sqlite3_stmt* row) { definitions.emplace(bytes_in(row, 0), bytes_in(row, 1)); });
  Channels channels(pass);
  std::vector<std::int64_t> wanted;
  const int status =
      database.for_each_row("SELECT id, name, type FROM topics", [&](sqlite3_stmt* row) {
        const std::int64_t number = sqlite3_column_int64(row, 0);
        const std::string type(bytes_in(row, 2));
        channels.add_ros(number, std::string(bytes_in(row, 1)), type, definitions[type],
                         RosVersion::two);
        if (channels.wants(number)) wanted.push_back(number);
      });
  if (status != SQLITE_DONE && is_cut_off) throw CutOff();
  if (status != SQLITE_DONE) throw Damaged(database.last_error());
  read_messages(database, wanted, is_cut_off, channels);
}

}  // namespace kfleet
