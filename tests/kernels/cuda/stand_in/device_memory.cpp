#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>

#include "tests/kernels/cuda/stand_in/internals.hpp"

namespace stand_in {
namespace {

std::map<const char*, std::size_t> allocations;
int open_accesses = 0;

std::size_t page_bytes() { return sysconf(_SC_PAGESIZE); }
std::size_t whole_pages(std::size_t bytes) {
  return (bytes + page_bytes() - 1) / page_bytes() * page_bytes();
}

void protect(const char* memory, std::size_t bytes) {
  mprotect(const_cast<char*>(memory), whole_pages(bytes),
           open_accesses > 0 ? PROT_READ | PROT_WRITE : PROT_NONE);
}

void change_accesses(int change) {
  open_accesses += change;
  for (const auto& [memory, bytes] : allocations) protect(memory, bytes);
}

}  // namespace

DeviceAccess::DeviceAccess() { change_accesses(1); }
DeviceAccess::~DeviceAccess() { change_accesses(-1); }

/// A page that is never unlocked follows each allocation.
void* allocate(std::size_t bytes) {
  auto* const memory = static_cast<char*>(mmap(nullptr, whole_pages(bytes) + page_bytes(),
                                               PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  ASAN_POISON_MEMORY_REGION(memory + bytes, whole_pages(bytes) - bytes);
  allocations[memory] = bytes;
  machine().allocated += bytes;
  protect(memory, bytes);
  return memory;
}

bool release(void* memory) {
  const auto found = allocations.find(static_cast<char*>(memory));
  if (found == allocations.end()) return false;
  ASAN_UNPOISON_MEMORY_REGION(memory, whole_pages(found->second));
  munmap(memory, whole_pages(found->second) + page_bytes());
  machine().allocated -= found->second;
  allocations.erase(found);
  return true;
}

bool is_device_memory(const void* memory, std::size_t bytes) {
  const auto* const start = static_cast<const char*>(memory);
  auto holder = allocations.upper_bound(start);
  if (holder == allocations.begin()) return false;
  --holder;
  return reinterpret_cast<std::uintptr_t>(start) + bytes <=
         reinterpret_cast<std::uintptr_t>(holder->first) + holder->second;
}

/// Any word that is the address of mapped memory outside the device counts as a pointer.
bool holds_host_pointer(const void* argument, std::size_t bytes) {
  constexpr std::uintptr_t lowest_mapping = std::uintptr_t{1} << 46U;  // Pairs of counts lie below.
  for (std::size_t at = 0; at + sizeof(void*) <= bytes; at += sizeof(void*)) {
    char* word = nullptr;
    std::memcpy(&word, static_cast<const char*>(argument) + at, sizeof(word));
    const auto address = reinterpret_cast<std::uintptr_t>(word);
    if (address < lowest_mapping || is_device_memory(word, 1)) continue;
    unsigned char resident = 0;
    if (mincore(word - address % page_bytes(), 1, &resident) == 0) return true;
  }
  return false;
}

}  // namespace stand_in
