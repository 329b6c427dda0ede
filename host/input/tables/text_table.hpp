#pragma once

#include "host/input/bytes/byte_stream.hpp"
#include "host/input/tables/table.hpp"

namespace kfleet {

/// read_table() of bytes that are open already.
Table table_of_bytes(ByteStream& bytes, const std::string& file, const TableFormat& format,
                     Warnings& warnings);

}  // namespace kfleet
