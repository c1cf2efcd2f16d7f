include "fzn_global_cardinality_closed.mzn";

predicate fzn_global_cardinality_low_up_closed(
  array[int] of var int: x, array[int] of int: cover, array[int] of int: low, array[int] of int: up
) =
  fzn_global_cardinality_closed(x, cover, [let { var low[i]..up[i]: n } in n | i in index_set(cover)]);
