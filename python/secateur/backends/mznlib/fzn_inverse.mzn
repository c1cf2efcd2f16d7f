include "secateur_native.mzn";

predicate fzn_inverse(array[int] of var int: f, array[int] of var int: g) =
  secateur_inverse(f, secateur_first(index_set(f)), g, secateur_first(index_set(g)));
