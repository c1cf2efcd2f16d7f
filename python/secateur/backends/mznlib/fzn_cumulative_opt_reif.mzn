include "secateur_native.mzn";

predicate fzn_cumulative_opt_reif(
  array[int] of var opt int: s,
  array[int] of var int: d,
  array[int] of var int: r,
  var int: b,
  var bool: holds
) =
  holds <-> (
    secateur_cumulative(secateur_starts(s), d, [occurs(t) | t in s], r, b)
  );
