include "secateur_native.mzn";

predicate fzn_circuit(array[int] of var int: x) =
  length(x) != 1 /\ secateur_circuit(x, secateur_first(index_set(x)));
