// The thinned Jacobians that this model's kernels come with, as kernels/filter/sparsity.hpp has them.
// The test BuiltSteps finds them from the default study, and prints them if these lines differ.
{{0x7fc1, 0x7fc2, 0x7fc4, 0xe7f, 0xebf, 0xf3f, 0x40, 0x180, 0x180}, {0, 0, 0, 0, 0, 0, 0, 0, 0}}
{{0x7fc1, 0x7fc2, 0x7fc4, 0xe4a, 0xe91, 0xf20, 0x40, 0x180, 0x180}, {2, 2, 2, 1, 1, 1, 0, 0, 0}}
