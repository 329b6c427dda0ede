// The thinned Jacobians that this model's kernels come with, as kernels/filter/sparsity.hpp has them.
// The test BuiltSteps finds them from the default study, and prints them if these lines differ.
{{0x3fe1, 0x3fe2, 0x3804, 0x3808, 0x3810, 0x0, 0x840, 0x880}, {3, 3, 2, 2, 1, 0, 0, 1}}
