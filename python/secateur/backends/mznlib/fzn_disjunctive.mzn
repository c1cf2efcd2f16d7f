include "secateur_native.mzn";

predicate fzn_disjunctive(array[int] of var int: s, array[int] of var int: d) =
  secateur_disjunctive(s, d, []);
