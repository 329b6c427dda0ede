#include "host/output/results/result_sink.hpp"

#include "host/support/machine.hpp"

namespace kfleet {
namespace {

class MemoryFile final : public OutputFile {
 public:
  explicit MemoryFile(std::string& text) : text_(text) {}

  void write(std::string_view text) override {
    flush();
    text_ += text;
  }
  std::shared_future<void> write_later(std::vector<std::string> blocks) override {
    for (const std::string& block : blocks) write(block);
    return std::async(std::launch::deferred, [] {});
  }
  void flush() {
    text_.append(pending_.data(), pending_.size());
    pending_.clear();
  }

 private:
  std::string& text_;
};

class MemorySink final : public ResultSink {
 public:
  void begin(double bytes) override { require_memory(bytes, "give the results a folder in `out`"); }
  OutputFile& file(const std::string& name) override {
    return files_.try_emplace(name, (*texts_)[name]).first->second;
  }
  ResultFiles so_far() override {
    for (auto& [name, file] : files_) file.flush();
    return ResultFiles(texts_);
  }
  ResultFiles commit() override { return so_far(); }

 private:
  std::shared_ptr<ResultFiles::Texts> texts_ = std::make_shared<ResultFiles::Texts>();
  std::map<std::string, MemoryFile> files_;
};

}  // namespace

std::unique_ptr<ResultSink> memory_sink() { return std::make_unique<MemorySink>(); }

}  // namespace kfleet
