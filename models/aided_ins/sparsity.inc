// The thinned Jacobians that this model's kernels come with, as kernels/filter/sparsity.hpp has them.
// The test BuiltSteps finds them from the default study, and prints them if these lines differ.
{{0xfd80, 0xfd40, 0xfcc0, 0xe000, 0xe000, 0xe000}, {2, 2, 2, 1, 1, 1}}
