include "secateur_native.mzn";

predicate fzn_table_int_reif(array[int] of var int: x, array[int, int] of int: t, var bool: holds) =
  holds <-> (
    if length(x) = 0 then card(index_set_1of2(t)) > 0 else secateur_table_int(x, array1d(t)) endif
  );
