include "secateur_native.mzn";

predicate fzn_disjunctive_opt_reif(array[int] of var opt int: s, array[int] of var int: d, var bool: holds) =
  holds <-> (
    secateur_disjunctive(secateur_starts(s), d, [occurs(t) | t in s])
  );
