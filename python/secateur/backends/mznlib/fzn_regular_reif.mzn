include "secateur_native.mzn";

predicate fzn_regular_reif(
  array[int] of var int: x,
  int: states,
  int: symbols,
  array[int, int] of int: next,
  int: start,
  set of int: accepting,
  var bool: holds
) =
  holds <-> (
    secateur_regular(x, states, 1..symbols, array1d(next), start, accepting)
  );
