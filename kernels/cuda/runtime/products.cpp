#include "kernels/cuda/runtime/entries.cuh"
#include "kernels/cuda/runtime/staging_buffer.hpp"

namespace kfleet {

bool multiply_on_device(const Products& products, DeviceShare device) {
  if (!Blas::is_available()) return false;
  const std::size_t count = products.count;
  DeviceContext place(device);
  Products there = products;
  StagingBuffer factors;
  StagingBuffer result;
  factors.add_input(there.left, products.left, count * products.rows * products.inner);
  factors.add_input(there.right, products.right, count * products.inner * products.columns);
  result.add_output(there.result, products.result, count * products.rows * products.columns);
  if (factors.bytes() + result.bytes() > place.room()) return false;
  place.reserve(factors.bytes() + result.bytes());
  factors.allocate(place);
  result.allocate(place);
  factors.send(place);
  result.clear(place);
  place.blas().multiply(there);
  result.fetch(place);
  return true;
}

}  // namespace kfleet
