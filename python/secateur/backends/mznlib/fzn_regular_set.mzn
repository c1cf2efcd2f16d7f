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

% The standard library defines this overload in the file that this one replaces.
predicate fzn_regular(
  array[int] of var int: x,
  int: states,
  set of int: symbols,
  array[int, int] of int: next,
  int: start,
  set of int: accepting
) =
  fzn_regular_set(x, states, symbols, next, start, accepting);
