include "secateur_native.mzn";

predicate fzn_table_bool_reif(array[int] of var bool: x, array[int, int] of bool: t, var bool: holds) =
  holds <-> (
    if length(x) = 0 then card(index_set_1of2(t)) > 0 else secateur_table_bool(x, array1d(t)) endif
  );
