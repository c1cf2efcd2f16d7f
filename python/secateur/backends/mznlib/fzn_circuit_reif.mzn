include "secateur_native.mzn";

predicate fzn_circuit_reif(array[int] of var int: x, var bool: holds) =
  holds <-> (
    length(x) != 1 /\ secateur_circuit(x, secateur_first(index_set(x)))
  );
