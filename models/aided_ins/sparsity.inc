// The thinned Jacobians that this model's kernels come with, as kernels/filter/sparsity.hpp has them.
// The test BuiltSteps finds them from the default study, and prints them if these lines differ.
{{0xfd81, 0xfd42, 0xfcc4, 0xe008, 0xe010, 0xe020, 0x40, 0x80, 0x100}, {2, 2, 2, 1, 1, 1, 0, 0, 0}}
