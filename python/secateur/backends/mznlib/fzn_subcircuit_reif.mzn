include "secateur_native.mzn";

predicate fzn_subcircuit_reif(array[int] of var int: x, var bool: holds) =
  holds <-> (
    secateur_subcircuit(x, secateur_first(index_set(x)))
  );
