// A plugin of another version, of which nothing but the stamp may be touched.

#include <cstdlib>

extern "C" const char* kfleet_plugin_stamp() { return "kfleet 0.0.1 (layout 1.2.3)"; }
extern "C" const void* kfleet_plugin() { std::abort(); }
