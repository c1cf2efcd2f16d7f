include "secateur_native.mzn";

predicate fzn_disjunctive_opt(array[int] of var opt int: s, array[int] of var int: d) =
  secateur_disjunctive(secateur_starts(s), d, [occurs(t) | t in s]);
