include "secateur_native.mzn";

predicate fzn_inverse_reif(array[int] of var int: f, array[int] of var int: g, var bool: holds) =
  holds <-> (
    secateur_inverse(f, secateur_first(index_set(f)), g, secateur_first(index_set(g)))
  );
