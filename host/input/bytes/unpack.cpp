#include "host/input/bytes/unpack.hpp"

#include <bzlib.h>
#include <lz4frame.h>
#include <zlib.h>
#include <zstd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "host/support/errors.hpp"

namespace kfleet {
namespace {

class Unpacker : public ByteStream {
 public:
  explicit Unpacker(ByteStream& packed) : packed_(packed) {}

 protected:
  struct Step {
    std::size_t taken;
    std::size_t given;
    bool ends_frame;
  };

  virtual Step step(std::string_view from, char* to, std::size_t most) = 0;
  /// Files may be joined, frame after frame.
  virtual void start_again() {}

  static void require(bool is_intact, const char* packing) {
    if (!is_intact) throw Damaged(fmt::format("its {} data are damaged", packing));
  }

 private:
  std::size_t produce(char* to, std::size_t most) final {
    for (std::string_view from;;) {
      if (is_between_frames_) {
        if (packed_.at_end() || packed_.peek()[0] == '\0') return 0;  // Tapes and disks pad.
        start_again();
      }
      // What is left within the decoder comes first, since the next bytes may be cut off.
      const Step done = step(from, to, most);
      packed_.skip(done.taken);
      taken_ += static_cast<double>(done.taken);
      given_ += static_cast<double>(done.given);
      check_unpacked_size(taken_, given_);
      is_between_frames_ = done.ends_frame;
      if (done.given > 0) return done.given;
      require(from.empty() || done.taken > 0 || done.ends_frame, "compressed");
      from = packed_.peek();
      if (from.empty() && !is_between_frames_) throw CutOff();
    }
  }

  ByteStream& packed_;
  double taken_ = 0;
  double given_ = 0;
  bool is_between_frames_ = false;
};

class ZlibUnpacker final : public Unpacker {
 public:
  ZlibUnpacker(ByteStream& packed, int window_bits) : Unpacker(packed) {
    if (inflateInit2(&stream_, window_bits) != Z_OK) throw std::bad_alloc();
  }
  ~ZlibUnpacker() override { inflateEnd(&stream_); }

 private:
  Step step(std::string_view from, char* to, std::size_t most) override {
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(from.data()));
    stream_.avail_in = from.size();
    stream_.next_out = reinterpret_cast<Bytef*>(to);
    stream_.avail_out = most;
    const int status = inflate(&stream_, Z_NO_FLUSH);
    require(status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR, "deflated");
    return {from.size() - stream_.avail_in, most - stream_.avail_out, status == Z_STREAM_END};
  }
  void start_again() override { inflateReset(&stream_); }

  z_stream stream_{};
};

class Bzip2Unpacker final : public Unpacker {
 public:
  explicit Bzip2Unpacker(ByteStream& packed) : Unpacker(packed) { begin(); }
  ~Bzip2Unpacker() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  void begin() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  Step step(std::string_view from, char* to, std::size_t most) override {
    stream_.next_in = const_cast<char*>(from.data());
    stream_.avail_in = from.size();
    stream_.next_out = to;
    stream_.avail_out = most;
    const int status = BZ2_bzDecompress(&stream_);
    require(status == BZ_OK || status == BZ_STREAM_END, "bz2");
    return {from.size() - stream_.avail_in, most - stream_.avail_out, status == BZ_STREAM_END};
  }
  void start_again() override {
    BZ2_bzDecompressEnd(&stream_);
    begin();
  }

  bz_stream stream_{};
};

class Lz4Unpacker final : public Unpacker {
 public:
  explicit Lz4Unpacker(ByteStream& packed) : Unpacker(packed) {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION)) != 0)
      throw std::bad_alloc();
  }
  ~Lz4Unpacker() override { LZ4F_freeDecompressionContext(context_); }

 private:
  Step step(std::string_view from, char* to, std::size_t most) override {
    std::size_t taken = from.size();
    const std::size_t hint =
        LZ4F_decompress(context_, to, &most, from.empty() ? "" : from.data(), &taken, nullptr);
    require(LZ4F_isError(hint) == 0, "lz4");
    return {taken, most, hint == 0};
  }

  LZ4F_dctx* context_ = nullptr;
};

class ZstdUnpacker final : public Unpacker {
 public:
  explicit ZstdUnpacker(ByteStream& packed) : Unpacker(packed), context_(ZSTD_createDCtx()) {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdUnpacker() override { ZSTD_freeDCtx(context_); }

 private:
  Step step(std::string_view from, char* to, std::size_t most) override {
    ZSTD_inBuffer in{from.data(), from.size(), 0};
    ZSTD_outBuffer out{to, most, 0};
    const std::size_t hint = ZSTD_decompressStream(context_, &out, &in);
    require(ZSTD_isError(hint) == 0, "zstd");
    return {in.pos, out.pos, hint == 0};
  }

  ZSTD_DCtx* context_;
};

}  // namespace

std::optional<Packing> packing_of(std::string_view start) {
  if (start.starts_with("\x1F\x8B\x08")) return Packing::gzip;
  if (start.starts_with("BZh") && start.size() > 4 && start.substr(4).starts_with("1AY&SY"))
    return Packing::bzip2;
  if (start.starts_with("\x04\x22\x4D\x18")) return Packing::lz4;
  if (start.starts_with("\x28\xB5\x2F\xFD")) return Packing::zstd;
  return std::nullopt;
}

void check_unpacked_size(double packed, double unpacked) {
  constexpr double always_taken = 100e6;  // Blank images pack to next to nothing.
  constexpr double most_times = 100;      // Readings pack to a tenth or so.
  if (unpacked > always_taken + most_times * packed)
    throw Damaged(fmt::format(
        "{:.0f} bytes of it would unpack to {:.0f} MB or more; expected at most {:.0f} times their "
        "size",
        packed, unpacked / 1e6, most_times));
}

std::unique_ptr<ByteStream> unpacked(ByteStream& packed, Packing packing) {
  if (packing == Packing::bzip2) return std::make_unique<Bzip2Unpacker>(packed);
  if (packing == Packing::lz4) return std::make_unique<Lz4Unpacker>(packed);
  if (packing == Packing::zstd) return std::make_unique<ZstdUnpacker>(packed);
  constexpr int with_gzip_header = MAX_WBITS + 16;
  return std::make_unique<ZlibUnpacker>(packed, packing == Packing::gzip   ? with_gzip_header
                                                : packing == Packing::zlib ? MAX_WBITS
                                                                           : -MAX_WBITS);
}

InputFile::InputFile(const std::filesystem::path& path) : name_(path.string()), file_(path) {
  constexpr std::size_t telling_bytes = 16'384;
  if (const auto packing = packing_of(file_.peek(telling_bytes)))
    unpacked_ = unpacked(file_, *packing);
  try {
    start_ = bytes().peek(telling_bytes).substr(0, telling_bytes);
  } catch (const CutOff&) {
    start_ = bytes().peek(0);
  } catch (const Damaged& damage) {
    refuse("{}: {}", name_, damage.what());
  }
}

InputFile::~InputFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

std::string InputFile::end(std::size_t count) const {
  if (unpacked_ || file_.size().value_or(0) < count) return "";
  FileStream again(name_);
  again.skip(again.size().value_or(count) - count);
  return again.read(count);
}

const std::string& InputFile::plain_path() {
  if (!unpacked_ && file_.size()) return name_;
  if (!temporary_.empty()) return temporary_;
  temporary_ = std::filesystem::temp_directory_path() / "kfleet-XXXXXX";
  const Descriptor copy(mkstemp(temporary_.data()));
  for (std::string_view next; !(next = bytes().peek()).empty();) {
    const ssize_t written = write(copy.number(), next.data(), next.size());
    if (written <= 0)
      throw std::runtime_error(
          fmt::format("cannot unpack {} into {}: {}; TMPDIR names another folder", name_,
                      temporary_, std::generic_category().message(errno)));
    bytes().skip(written);
  }
  return temporary_;
}

}  // namespace kfleet
