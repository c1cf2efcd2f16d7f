include "secateur_native.mzn";

predicate fzn_subcircuit(array[int] of var int: x) =
  secateur_subcircuit(x, secateur_first(index_set(x)));
