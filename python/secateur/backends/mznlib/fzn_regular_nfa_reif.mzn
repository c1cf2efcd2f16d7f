include "secateur_native.mzn";

predicate fzn_regular_nfa_reif(
  array[int] of var int: x,
  int: states,
  int: symbols,
  array[int, int] of set of int: next,
  int: start,
  set of int: accepting,
  var bool: holds
) =
  holds <-> (
    secateur_regular_nfa(x, states, 1..symbols, array1d(next), start, accepting)
  );
