#include "host/support/machine.hpp"

#include <cmath>

#include "tests/support/folder.hpp"

namespace kfleet::test {
namespace {

using Cgroups = InFolder;

TEST_F(Cgroups, HaveTheLimitOfAGroupInBetween) {
  write("proc/self/cgroup", "0::/slurm/job_7/step_0/task_1\n");
  write("sys/fs/cgroup/slurm/job_7/step_0/task_1/memory.max", "max\n");
  EXPECT_EQ(room_in_cgroups("."), HUGE_VAL);
  write("sys/fs/cgroup/slurm/memory.max", "9000\n");
  write("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n");
  write("sys/fs/cgroup/slurm/job_8/memory.max", "10\n");
  EXPECT_EQ(room_in_cgroups("."), 5000);
  write("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 1000\nfile 3000\n");
  EXPECT_EQ(room_in_cgroups("."), 4000);
}

TEST_F(Cgroups, OfVersion1AndOfAContainerAreRead) {
  write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n");
  write("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "10\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n");
  EXPECT_EQ(room_in_cgroups("."), 8000);
  write("sys/fs/cgroup/memory/docker/memory.limit_in_bytes", "7000\n");
  write("sys/fs/cgroup/memory/docker/memory.stat", "rss 1\ntotal_rss 500\n");
  EXPECT_EQ(room_in_cgroups("."), 6500);
}

}  // namespace
}  // namespace kfleet::test
