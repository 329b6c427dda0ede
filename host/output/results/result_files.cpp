#include "host/output/results/result_files.hpp"

#include <algorithm>
#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/stream.hpp>
#include <fstream>
#include <sstream>

#include "host/output/results/output_folder.hpp"
#include "host/support/errors.hpp"

namespace kfleet {
namespace {

class BufferedFile final : public std::ifstream {
 public:
  BufferedFile(const std::filesystem::path& path, std::streamsize size) : buffer_(size) {
    rdbuf()->pubsetbuf(buffer_.data(), size);
    open(path, std::ios::binary);
  }

 private:
  std::vector<char> buffer_;
};

}  // namespace

std::vector<std::string> ResultFiles::names() const {
  if (!texts_) return OutputFolder::own_files_in(folder_);
  std::vector<std::string> all;
  for (const auto& [name, text] : *texts_) all.push_back(name);
  return all;
}

bool ResultFiles::has(const std::string& name) const {
  std::error_code ignored;
  return texts_ ? texts_->contains(name) : exists(folder_ / name, ignored);
}

std::unique_ptr<std::istream> ResultFiles::open(const std::string& name,
                                                std::streamsize buffer) const {
  if (!texts_) return std::make_unique<BufferedFile>(folder_ / name, buffer);
  if (!has(name)) return std::make_unique<std::istream>(nullptr);
  const std::string& text = texts_->at(name);
  return std::make_unique<boost::iostreams::stream<boost::iostreams::array_source>>(text.data(),
                                                                                    text.size());
}

std::string ResultFiles::text(const std::string& name) const {
  const auto file = open(name);
  if (!*file) refuse("{}: these results have no such file", place_of(name));
  std::ostringstream all;
  all << file->rdbuf();
  return std::move(all).str();
}

}  // namespace kfleet
