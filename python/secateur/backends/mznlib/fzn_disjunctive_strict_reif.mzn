include "secateur_native.mzn";

predicate fzn_disjunctive_strict_reif(array[int] of var int: s, array[int] of var int: d, var bool: holds) =
  holds <-> (
    secateur_disjunctive(s, d, []) /\
    forall(i, j in index_set(d) where i < j /\ (lb(d[i]) <= 0 \/ lb(d[j]) <= 0))(
      s[i] + d[i] <= s[j] \/ s[j] + d[j] <= s[i]
    )
  );
