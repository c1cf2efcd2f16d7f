include "secateur_native.mzn";

predicate fzn_regular_set(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int, int] of int: next,
  int: start,
  set of int: accepting
) =
  secateur_regular(x, states, symbols, array1d(next), start, accepting);
